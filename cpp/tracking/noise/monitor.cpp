#include "tracking/noise/monitor.hpp"

#include "core/job.hpp"

namespace tvsvd::tracking {
namespace {

// Probes end at these counts, modulo their spacing.
constexpr Index kProbePhase = kProbeSamples % kProbeSpacing;
constexpr Index kWarmUp = kProbeSamples + (kProbesKept - 1) * kProbeSpacing;

}  // namespace

NoiseMonitor::NoiseMonitor(const Problem& problem, const Entries& entries)
    : entries_(entries),
      estimates_(problem.estimates_noise),
      tolerates_(problem.tolerates_noise),
      precise_(estimates_ && tolerates_),
      samples_(entries.pairs),
      white_(entries, precise_),
      correlated_(entries.pairs),
      outliers_(entries) {}

// How many of the coming samples are of no use. While all is steady it takes a burst for one probe
// now and then, and between them only what the long strides need.
Index NoiseMonitor::unwanted() const {
  if (precise_ || count_ < dense_until_) return 0;
  const Index period = white_.found() ? kSteadyProbeSpacing : kCleanProbeSpacing;
  if ((count_ & (period - 1)) < 2 * kStrideSamples - 1) return 0;
  const Index spacing = count_ < 256                           ? 4
                        : count_ < 1024                        ? 8
                        : correlated_.found() || count_ < 4096 ? 16
                                                               : 64;
  return -count_ & (spacing - 1);
}

// Takes scratch.row.
NoiseMonitor::News NoiseMonitor::add(double time, MonitorScratch& scratch) {
  constexpr Index kContradictions = 3;
  const Pair* row = scratch.row.data();
  const Pair* last = samples_.find(count_ - 1);
  // A repeated sample says nothing new about the noise.
  const auto equal = [](Pair x, Pair y) { return x[0] == y[0] && x[1] == y[1]; };
  if (last != nullptr && std::equal(row, row + entries_.pairs, last, equal)) return News::kNone;
  const Index number = count_++;
  samples_.put(number, time, row);
  Differences& differences = scratch.differences;
  Window window;
  window.size = kStrideSamples;
  for (Index power = 1;
       power < kStrides && (number & (std::max(Index{1} << power, kProbeSpacing) - 1)) == 0;
       ++power) {
    if (!correlated_.wants(power, number, precise_ || pattern_.level > 0) ||
        !samples_.fill(window, number, Index{1} << power))
      continue;
    differences.take(window, static_cast<double>(count_ >> power));
    correlated_.add(power, number, differences);
  }
  window.size = kProbeSamples;
  const bool steady = count_ > dense_until_ && count_ > 2 * kWarmUp && white_.steady();
  const Index spacing = steady && precise_ ? kToleratedProbeSpacing : kProbeSpacing;
  if ((count_ & (spacing - 1)) != kProbePhase || !samples_.fill(window, number, 1)) {
    // The first estimate is due, though the samples for its last probe may have been passed over.
    return count_ >= kWarmUp && updated_ == 0 ? update(scratch) : News::kNone;
  }
  bool significant = differences.take(window, static_cast<double>(count_));
  // Computed data has errors of the size of its largest entries in all of them.
  const double largest = largest_of(differences.rounding.data(), entries_.pairs);
  double squares = 0;
  for (const Pair x : differences.rounding) squares += total((x / largest) * (x / largest));
  rounding_ = largest * std::sqrt(squares / (entries_.complex ? 4 : 1));
  if (!precise_ && entries_.kind != Kind::kGeneral &&
      largest_of(differences.highest.data(), entries_.pairs) <= rounding_) {
    std::fill(differences.highest.begin(), differences.highest.end(), Pair{});
    significant = false;
  }
  const bool contradicts = white_.add(window, differences, number) && updated_ > 0;
  contradictions_ = contradicts ? std::min(contradictions_ + 1, kContradictions) : 0;
  if (contradicts || (significant && count_ < 2 * kWarmUp)) {
    dense_until_ = count_ < kWarmUp ? kWarmUp : count_ + kContradictions * kProbeSpacing;
  }
  if (count_ < kWarmUp) return News::kNone;
  const bool clean = !significant && pattern_.level == 0 && !precise_;
  const Index update_spacing =
      !steady ? kUpdateSpacing
              : std::max(2 * kUpdateSpacing, clean ? std::min<Index>(count_ / 8, 1024) : 0);
  if (updated_ == 0 || contradictions_ == kContradictions || count_ - updated_ >= update_spacing) {
    return update(scratch);
  }
  if (!white_.relative()) return News::kNone;
  find_levels(row, window.rows[kProbeSpacing], scratch);
  return News::kLevels;
}

// A provisional one, at the end of a piece within the warm-up, leaves no trace in later ones.
NoiseMonitor::News NoiseMonitor::update(MonitorScratch& scratch, bool provisional) {
  constexpr double kMattersShare = 0.3;
  const bool first = updated_ == 0;
  const double old_level = pattern_.level;
  const bool had_levels = old_level > 0;
  if (!provisional) updated_ = count_;
  const double change = white_.update(first);
  // Where correlated noise is the larger, the probes see only its fringe.
  const bool matters = !first && (!correlated_.found() || pattern_.white_share > kMattersShare);
  const bool changed = change > kSuddenRise || change * kSuddenRise < 1;
  if (matters && changed && had_levels && !pattern_.faint && contradictions_ > 0)
    correlated_.forget();
  const Pair* row = scratch.row.data();
  for (Index e = 0; e < entries_.pairs; ++e)
    scratch.levels[e] = white_.level(e, entries_.size(row[e]));
  correlated_.update(scratch.levels, samples_, static_cast<double>(count_));
  if (!had_levels && !white_.found() && !correlated_.found()) return News::kNone;
  const Pair* earlier = samples_.find(count_ - 1 - kProbeSpacing);
  find_levels(row, earlier != nullptr ? earlier : row, scratch);
  const bool rose = change > kSuddenRise && (matters || pattern_.white_share > 1 - kMattersShare ||
                                             pattern_.level > kSuddenRise * old_level);
  // The median takes some probes to climb all the way.
  const bool rising = !first && count_ - risen_from_ < 2 * kWarmUp;
  if (first) risen_from_ = -2 * kWarmUp;
  if (rose && !first) risen_from_ = white_.first_sample() - kWarmUp / 2;
  return first || rose || (rising && change > 1) ? News::kEarlierLevels : News::kLevels;
}

// Entries that share a unit have one level if they differ no more than chance would have it. If
// they do differ, those that few probes may have understated lean on the others. Returns the new
// sum.
double NoiseMonitor::pool_levels() {
  double count = 0;
  double mean = 0;
  double typical = 0;
  double most = 0;
  for (const double variance : variances_) {
    count += variance > 0 ? 1 : 0;
    mean += std::sqrt(variance);
    typical += variance;
    most = std::max(most, variance);
  }
  mean /= count;
  typical /= count;
  const double probes = std::clamp(correlated_.found() ? 8 : white_.probes(), 1.0, 24.0);
  const double scatter = (entries_.complex ? 0.6 : 0.85) / std::sqrt(probes);
  const double spread = std::sqrt(std::max(typical / abs2(mean) - 1, 0.0));
  const bool alike = spread < (1.2 + 1.5 / std::sqrt(count)) * scatter + 0.05 &&
                     most < abs2(mean * (1.2 + 4.5 * scatter));
  const double doubt = abs2(1 + 12 / abs2(probes));
  double sum = 0;
  for (double& variance : variances_) {
    variance = alike && variance > 0 ? typical : std::clamp(typical, variance, variance * doubt);
    sum += variance;
  }
  return sum;
}

// Renews pattern_, for the samples from `sample` on. `earlier` lies as far before it as they reach.
void NoiseMonitor::find_levels(const Pair* sample, const Pair* earlier, MonitorScratch& scratch) {
  const Index tiles = entries_.tiles();
  Row& levels = scratch.levels;
  Pair white_share{};
  Pair votes{};
  for (Index e = 0; e < entries_.pairs; ++e) {
    const Pair size =
        larger(entries_.size(sample[e]), entries_.size(sample[e] - earlier[e] + sample[e]));
    const Pair white = white_.level(e, larger(size, entries_.size(earlier[e]) / 4));
    levels[e] = larger(white, correlated_.level(e));
    votes += levels[e] > 0 ? both(1) : both(0);
    white_share += white / (levels[e] + kTiny);
  }
  const double unit = largest_of(levels.data(), entries_.pairs);
  variances_.resize(tiles);
  double sum = 0;
  for (Index e = 0; e < tiles; ++e) {
    const Pair level = levels[entries_.complex ? e : e / 2] / unit;
    sum += variances_[e] = entries_.complex ? total(level * level) : abs2(level[e % 2]);
  }
  pattern_ = {};
  if (sum == 0) return;
  if (entries_.kind != Kind::kGeneral) sum = pool_levels();
  for (double& variance : variances_) variance *= static_cast<double>(tiles) / sum;
  pattern_.level = unit * std::sqrt(sum / static_cast<double>(tiles));
  pattern_.white_share = abs2(total(white_share) / total(votes));
  pattern_.faint = pattern_.level <= rounding_;
  pattern_.tentative = count_ < kWarmUp;
  if (pattern_.faint && precise_) {
    const double relative = pattern_.level / largest_of(sample, entries_.pairs);
    pattern_.level = std::min(relative, kFaintGap * entries_.eps * static_cast<double>(tiles));
  }
  if (pattern_.faint && !precise_ && entries_.kind != Kind::kGeneral) pattern_ = {};
}

// Makes pattern_ hold from sample `first` on.
void NoiseMonitor::note(Index first, NoiseRecord& record) const {
  while (!record.patterns.empty() && record.patterns.back().first >= first) {
    record.patterns.pop_back();
    record.variances.pop_back();
  }
  if (record.patterns.empty() && pattern_.level == 0) return;
  NoisePattern& pattern = record.patterns.emplace_back(pattern_);
  pattern.first = first;
  record.variances.emplace_back();
  const auto differ =
      std::adjacent_find(variances_.begin(), variances_.end(), std::not_equal_to<>());
  if (pattern_.level == 0 || differ == variances_.end()) return;
  pattern.variances = (record.variances.back() = variances_).data();
  pattern.peak = std::sqrt(*std::max_element(variances_.begin(), variances_.end()));
}

// Gives the levels at sample `last` to up to `reach` samples before it.
void NoiseMonitor::date_back(const MonitoredSamples& samples, Index last, Index reach,
                             NoiseRecord& record, MonitorScratch& scratch) {
  const Index first = std::max<Index>(last - reach, 0);
  if (!white_.relative()) return note(first, record);
  const NoisePattern latest = pattern_;
  std::vector<double> variances = variances_;
  for (Index i = first; i < last; i += kProbeSpacing) {
    samples.read(i, scratch.row.data());
    samples.read(std::max<Index>(i - kProbeSpacing, 0), scratch.earlier.data());
    find_levels(scratch.row.data(), scratch.earlier.data(), scratch);
    note(i, record);
  }
  pattern_ = latest;
  variances_.swap(variances);
  note(last, record);
}

// The caller's pattern, with what the measured one says of it.
NoisePattern NoiseMonitor::compared(NoisePattern measured, const double* given,
                                    double level) const {
  constexpr double kFarLess = 1e-3;  // Of the variance.
  const double ratio = measured.faint ? 0 : abs2(measured.level / (level + kTiny));
  NoisePattern pattern{measured.first, level, given};
  pattern.white_share = std::min(measured.white_share * ratio, 1.0);
  double most = 0;
  for (Index e = 0; e < entries_.tiles(); ++e) {
    const double variance = given == nullptr ? 1 : given[e];
    most = std::max(most, variance);
    const double own = measured.variances == nullptr ? 1 : measured.variances[e];
    pattern.overstated |= white_.probes() > 0 && ratio * own < kFarLess * variance;
  }
  pattern.peak = std::sqrt(most);
  return pattern;
}

template <class Real>
void NoiseMonitor::scan(const MonitoredSamples& samples, Real* levels, NoiseRecord& record,
                        MonitorScratch& scratch) {
  constexpr Index kEntriesBetweenCheckpoints = 1 << 20;
  const Index count = samples.count;
  record.patterns.clear();
  record.variances.clear();
  record.suspects.assign(tolerates_ ? count : 0, 0);
  note(0, record);
  const double start = clock_ + samples.first_elapsed;
  const auto time = [&](Index i) {
    return start + (samples.times == nullptr ? static_cast<double>(i)
                                             : std::abs(samples.times[i] - samples.times[0]));
  };
  for (Index i = 0, work = 0; i < count; ++i) {
    const Index passed = std::min(unwanted(), tolerates_ ? 1 : count - i);
    count_ += passed;
    i += std::max<Index>(passed - 1, 0);
    if (passed > 0 && !tolerates_) continue;
    samples.read(i, scratch.row.data());
    const double largest = tolerates_ ? largest_of(scratch.row.data(), entries_.pairs) : 0;
    if (tolerates_) {
      const double elapsed = i > 0 ? time(i) - time(i - 1) : samples.first_elapsed;
      record.suspects[i] = static_cast<char>(outliers_.add(scratch.row, largest, elapsed));
    }
    if (precise_) levels[i] = static_cast<Real>(largest);
    const bool warming_up = updated_ == 0;
    const News news = passed > 0 ? News::kNone : add(time(i), scratch);
    if (news == News::kLevels) note(i, record);
    if (news == News::kEarlierLevels) {
      date_back(samples, i, warming_up ? i : count_ - risen_from_, record, scratch);
    }
    work += entries_.rows * entries_.columns + 32;
    if (work > kEntriesBetweenCheckpoints && i > 0) {
      checkpoint();
      work = 0;
    }
  }
  clock_ = time(count - 1);
  if (updated_ == 0 && white_.probes() > 0) {
    samples.read(count - 1, scratch.row.data());
    if (update(scratch, true) != News::kNone) date_back(samples, count - 1, count, record, scratch);
  }

  record.noisy = !estimates_ || !record.patterns.empty();
  if (estimates_) {
    Index end = count;
    for (auto pattern = record.patterns.rbegin(); pattern != record.patterns.rend(); ++pattern) {
      for (Index i = pattern->first; i < end; ++i) {
        const double level = pattern->level * (pattern->faint && precise_ ? levels[i] : 1);
        levels[i] = static_cast<Real>(std::min<double>(level, std::numeric_limits<Real>::max()));
      }
      end = pattern->first;
    }
    if (precise_) std::fill_n(levels, end, Real(0));
  } else {
    const NoiseRecord measured{std::exchange(record.patterns, {}), {}, {}};
    const NoisePattern* last = nullptr;
    for (Index i = 0; i < count; ++i) {
      if (measured.at(i) == last && samples.given_stride == 0 && levels[i] == levels[i - 1])
        continue;
      last = measured.at(i);
      const double* given =
          samples.given == nullptr ? nullptr : samples.given + i * samples.given_stride;
      record.patterns.push_back(compared(*last, given, levels[i]));
      record.patterns.back().first = i;
    }
  }
  const NoisePattern& last = *record.at(count - 1);
  level_in_use_ = last.faint || !record.noisy ? 0 : levels[count - 1];
  variances_in_use_.clear();
  if (last.variances != nullptr)
    variances_in_use_.assign(last.variances, last.variances + entries_.tiles());
}

void NoiseMonitor::transfer(Archive& archive) {
  if (!estimates_ && !tolerates_) return;
  constexpr Index kMostCount = Index{1} << 53;
  variances_.resize(entries_.tiles(), 1);
  variances_in_use_.resize(entries_.tiles(), 1);
  archive.number("noise_level", pattern_.level);
  archive.array("noise_variances", variances_);
  archive.number("noise_white_share", pattern_.white_share);
  archive.integer("noise_is_faint", pattern_.faint);
  archive.integer("noise_is_tentative", pattern_.tentative);
  archive.number("noise_level_in_use", level_in_use_);
  archive.array("noise_variances_in_use", variances_in_use_);
  archive.integer("noise_samples_seen", count_, kMostCount);
  archive.number("noise_clock", clock_);
  archive.integer("noise_dense_until", dense_until_, kMostCount);
  archive.integer("noise_updated", updated_, kMostCount);
  archive.integer("noise_contradictions", contradictions_, kMostCount);
  archive.integer("noise_risen_from", risen_from_, kMostCount, -kMostCount);
  archive.number("noise_rounding", rounding_);
  white_.transfer(archive);
  correlated_.transfer(archive);
  if (tolerates_) outliers_.transfer(archive);
  samples_.transfer(archive);
}

template void NoiseMonitor::scan(const MonitoredSamples&, float*, NoiseRecord&, MonitorScratch&);
template void NoiseMonitor::scan(const MonitoredSamples&, double*, NoiseRecord&, MonitorScratch&);

}  // namespace tvsvd::tracking
