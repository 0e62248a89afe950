#include "tracking/noise/white_noise.hpp"

namespace tvsvd::tracking {
namespace {

// The roughness of white noise is 0.5, give or take 0.28. A sinusoid's is below these at 0.6 and
// 1.5 radians a step.
constexpr double kPlainlySmooth = 0.1;
constexpr double kSmooth = 0.25;

}  // namespace

void WhiteNoise::allocate() {
  for (Row* row : {&readings_, &sizes_}) row->resize(kProbesKept * entries_.pairs);
  for (Row* row : {&roughness_, &rounding_, &quantum_, &level_, &reference_}) {
    row->resize(entries_.pairs);
  }
}

// Whether `size` exceeds at least a third of the latest readings of pair e.
Flags WhiteNoise::stands_out(Index e, Pair size) const {
  Pair lower{};
  for (Index k = 0; k < kept(); ++k) lower += where(readings_[e * kProbesKept + k] < size, both(1));
  return 3 * lower >= static_cast<double>(kept());
}

bool WhiteNoise::add(const Window& window, const Differences& differences, Index number) {
  constexpr double kProbesInRoughness = 24;
  constexpr double kOnset = 8;
  // The mean size of an error that is uniform over one quantum.
  constexpr double kMeanOfQuantum = 0.25;
  allocate();
  const Index at = static_cast<Index>(probes_++) % kProbesKept;
  numbers_[at] = static_cast<double>(number);
  const double gain = 1 / std::min(probes_, kProbesInRoughness);
  const double usual = largest_of(quantum_.data(), entries_.pairs);
  Pair excess{};
  Pair votes{};
  for (Index e = 0; e < entries_.pairs; ++e) {
    Pair reading = differences.highest[e];
    const Pair share = reading / (reading + differences.lower[e] + kTiny);
    const Pair rounding = rounding_[e] = differences.rounding[e];
    const Flags significant = reading > rounding;
    Flags kinked = significant & (share > kPlainlySmooth / 4);
    if ((kinked[0] | kinked[1]) != 0) kinked &= differences.kinked(window, e);
    kinked |= (quantum_[e] > 0) & (reading == 0);
    if (!precise_) reading = where(significant, reading);
    for (int part = 0; part < 2 && (kinked[0] | kinked[1]) != 0; ++part) {
      if (kinked[part] == 0) continue;
      const double found = reading[part] > 0 ? differences.quantum(window, 2 * e + part, usual) : 0;
      const double quantum = found > 0 ? found : quantum_[e][part];
      reading[part] = quantum > 0 ? std::max(reading[part], kMeanOfQuantum * quantum) : 0;
      // It was rounded just as much while it stood still.
      for (Index k = 0; k < kProbesKept && quantum > 0 && quantum_[e][part] == 0; ++k) {
        readings_[e * kProbesKept + k][part] = kMeanOfQuantum * quantum;
      }
      quantum_[e][part] = quantum;
    }
    // An entry without a reading is not held to be smooth when it gets one.
    roughness_[e] +=
        ((differences.highest[e] > rounding ? share : both(0.5)) - roughness_[e]) * gain;
    Pair size{};
    for (const Index age : {3, 5, 7}) size += entries_.size(window.rows[age][e] / 8);
    size = smaller(size, both(std::numeric_limits<double>::max() / 1024)) * (8.0 / 3);
    readings_[e * kProbesKept + at] = reading;
    sizes_[e * kProbesKept + at] = size;

    const Pair expected = level(e, size) + rounding;
    Flags sets_in = (reading > rounding) & (share > kSmooth) & ~(expected > 2 * rounding);
    // Among many smooth entries a few always look rough, but they are no larger than before.
    if ((sets_in[0] | sets_in[1]) != 0) sets_in &= stands_out(e, reading / kOnset);
    const Pair vote = where((expected > 2 * rounding) | sets_in, both(1));
    votes += vote;
    excess += vote * smaller((reading * kSigmaOfMean + rounding) / expected, both(10));
  }
  const double ratio = total(excess) / total(votes);
  const double scatter = 1 + 2 / std::sqrt(total(votes) + kTiny);
  return ratio > kSuddenRise * scatter || ratio * abs2(kSuddenRise * scatter) < 1;
}

// Entries that are plainly smooth or within their rounding have no vote.
bool WhiteNoise::is_rough(bool afresh) const {
  Pair sum{};
  Pair votes{};
  for (Index e = 0; e < entries_.pairs; ++e) {
    Pair significant{};
    for (Index k = 0; k < kept(); ++k) {
      significant += readings_[e * kProbesKept + k] > rounding_[e] ? both(2) : both(0);
    }
    const auto voting =
        (roughness_[e] > kPlainlySmooth) & (significant > static_cast<double>(kept()));
    votes += where(voting, both(1));
    sum += where(voting, roughness_[e]);
  }
  // A sinusoid passes at 2.3 radians a step. The mean of few readings scatters too much for that,
  // and noise that has been found is not given up lightly.
  const double scatter = 0.28 / std::sqrt(total(votes) * std::min<double>(probes_, 24) + kTiny);
  return total(sum) >
         total(votes) * std::max(0.41 - (found_ && !afresh ? 2.5 : 1) * scatter, kSmooth);
}

// Errors are relative if the readings rise and fall with the sizes of their entries.
void WhiteNoise::choose_model(bool afresh) {
  constexpr double kMemory = 0.8;
  Pair covariance{};
  Pair variance{};
  const auto count = static_cast<double>(kept());
  for (Index e = 0; e < entries_.pairs; ++e) {
    const Pair* readings = &readings_[e * kProbesKept];
    const Pair* sizes = &sizes_[e * kProbesKept];
    Pair reading = both(kTiny);
    Pair size = both(kTiny);
    for (Index k = 0; k < kept(); ++k) {
      reading += readings[k] / count;
      size += sizes[k] / count;
    }
    const Pair usable = where((size > kSignalToNoise * reading) & (reading > 2 * kTiny), both(1));
    const Pair over_reading = 1 / reading;
    const Pair over_size = 1 / size;
    for (Index k = 0; k < kept(); ++k) {
      const Pair x = (sizes[k] * over_size - 1) * usable;
      covariance += x * (readings[k] * over_reading - 1);
      variance += x * x;
    }
  }
  covariance_ = (afresh ? 0 : kMemory * covariance_) + total(covariance);
  variance_ = (afresh ? 0 : kMemory * variance_) + total(variance);
  relative_ = covariance_ > variance_ / 2 + std::sqrt(variance_);
}

// A mean that is clipped by the median, so that a jump or a few bad samples do not count. The
// readings of sharp resonances spread over decades, and the lower quartile cuts those down.
Pair WhiteNoise::latest_level(Index e, Pair& reference) const {
  constexpr double kMostMedians = 4;
  constexpr double kMostQuartiles = 60;
  const Index count = kept();
  const Pair* readings = &readings_[e * kProbesKept];
  const Pair* sizes = &sizes_[e * kProbesKept];
  Pair sorted[kProbesKept];
  Pair balance{};
  for (Index k = 0; k < count; ++k)
    balance += sizes[k] > kSignalToNoise * readings[k] ? both(1) : both(-1);
  reference = relative_ ? sizes[static_cast<Index>(probes_ - 1) % kProbesKept] : Pair{};
  reference = balance > 0 ? reference : Pair{};
  for (Index k = 0; k < count; ++k) {
    Pair x = readings[k];
    if (relative_) x = reference > 0 ? x * smaller(reference / (sizes[k] + kTiny), both(64)) : x;
    for (Index i = 0; i < k; ++i) x = larger(std::exchange(sorted[i], smaller(sorted[i], x)), x);
    sorted[k] = x;
  }
  const Pair median = sorted[(count - 1) / 2] > 0 ? sorted[count / 2] : Pair{};
  Pair most = median * kMostMedians;
  if (count > kProbesKept / 2) most = smaller(most, sorted[count / 3] * kMostQuartiles);
  Pair sum{};
  for (Index k = 0; k < count; ++k) sum += smaller(sorted[k], most) / static_cast<double>(count);
  return sum * kSigmaOfMean;
}

double WhiteNoise::update(bool afresh) {
  constexpr double kUpdatesInMean = 4;
  constexpr double kOwnChange = 4;  // Beyond this factor an entry has changed by itself.
  if (probes_ == 0) return 1;
  const bool rough = is_rough(afresh);
  if (!rough && !precise_) return std::exchange(found_, false) ? 0 : 1;
  choose_model(afresh);
  const double smooth = std::clamp(0.5 - 0.9 / std::sqrt(probes_), kPlainlySmooth, kSmooth);
  Row latest(entries_.pairs);
  Pair ratios{};
  Pair votes{};
  for (Index e = 0; e < entries_.pairs; ++e) {
    Pair reference;
    latest[e] = latest_level(e, reference);
    const Pair faint = where((latest[e] <= rounding_[e]) & (roughness_[e] > smooth), latest[e]);
    latest[e] = rough ? (roughness_[e] > smooth ? latest[e] : Pair{}) : faint;
    if (!found_) level_[e] = Pair{};
    const auto moved = (reference > 0) & (reference_[e] > 0);
    level_[e] = moved ? level_[e] * smaller(reference / reference_[e], both(64)) : level_[e];
    reference_[e] = reference;
    const Pair vote = latest[e] + level_[e] > 0 ? both(1) : both(0);
    votes += vote;
    ratios += vote * smaller(latest[e] / (level_[e] + kTiny), both(10));
  }
  found_ = total(ratios) > 0;
  const double ratio = total(votes) > 0 ? total(ratios) / total(votes) : 1;
  const double change = ratio / common_;
  const bool steady = !afresh && ratio < kSuddenRise && ratio * kSuddenRise > 1;
  updates_ = steady ? std::min(updates_ + 1, kUpdatesInMean) : 1;
  ratios = votes = Pair{};
  for (Index e = 0; e < entries_.pairs; ++e) {
    const auto alike = (latest[e] < kOwnChange * level_[e]) & (level_[e] < kOwnChange * latest[e]);
    level_[e] = alike && steady ? level_[e] + (latest[e] - level_[e]) / updates_ : latest[e];
    votes += level_[e] > 0 ? both(1) : both(0);
    ratios += latest[e] / (level_[e] + kTiny);
  }
  // A chance low reading must not lower the levels.
  common_ = std::max(total(ratios) / (total(votes) + kTiny), 1.0);
  return change;
}

void WhiteNoise::transfer(Archive& archive) {
  allocate();
  archive.array("white_readings", readings_);
  archive.array("white_sizes", sizes_);
  archive.array("white_numbers", numbers_);
  archive.number("white_probes", probes_);
  Archive::require(probes_ >= 0 && probes_ < 1e18, "white_probes");
  archive.array("white_roughness", roughness_);
  archive.array("white_rounding", rounding_);
  archive.array("white_quantum", quantum_);
  archive.array("white_level", level_);
  archive.array("white_reference", reference_);
  archive.number("white_common", common_);
  archive.number("white_updates", updates_);
  archive.number("white_covariance", covariance_);
  archive.number("white_variance", variance_);
  archive.integer("white_is_relative", relative_);
  archive.integer("white_is_found", found_);
}

}  // namespace tvsvd::tracking
