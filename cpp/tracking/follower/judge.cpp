#include "tracking/follower/judge.hpp"

#include "core/vectors.hpp"

namespace tvsvd::tracking {
namespace {

// The rules in turn. An earlier cause stands, unless a rule says otherwise.
class Judge {
 public:
  Judge(const History& history, const Step& step, Verdict& verdict)
      : history_(history),
        step_(step),
        problem_(step.problem),
        verdict_(verdict),
        causes_(verdict.causes),
        count_(history.size()),
        duration_(history.since_change(step.elapsed)) {}

  void run() {
    causes_.assign(count_, Cause::kNone);
    verdict_.lost = false;
    for (Index j = 0; j < count_; ++j) judge_alone(j);
    if (!problem_.resolved_steps && !step_.unrelated) {
      judge_long_step();
      judge_partings();
      judge_rivals();
      for (Index j = 0; too_coarse_ && j < count_; ++j) {
        if (now(j).alignment < kOverlapBesideLoss) question(j, Cause::kCoarse);
      }
      if (problem_.estimates_noise && !step_.noisy) blame_faint_noise();
    }
    if (problem_.polar) excuse_mixing();
    verdict_.broken = any(Cause::kCoarse) || any(Cause::kUnrelated);
    verdict_.outlier = step_.suspect && !harmless();
    if (verdict_.outlier || history_.time_skipped > 0) causes_.assign(count_, Cause::kOutlier);
    for (Index j = 0; j < count_; ++j) {
      if (now(j).entered) causes_[j] = Cause::kRank;
    }
  }

 private:
  const Curve& old(Index j) const { return history_.curves[j]; }
  const CurveStep& now(Index j) const { return step_.curves[j]; }
  bool any(Cause cause) const {
    return std::find(causes_.begin(), causes_.end(), cause) != causes_.end();
  }
  void question(Index j, Cause cause) {
    if (causes_[j] == Cause::kNone) causes_[j] = cause;
  }

  bool is_long() const {
    return history_.durations[0] > 0 && duration_ > kLongStep * history_.durations[0];
  }

  // Whether a level that is too high has hidden a value from the start, and changed it.
  bool swamped(Index j) const {
    const double size = modulus(now(j).value);
    return step_.overstated && now(j).tied && old(j).tied_samples > history_.position &&
           now(j).radius > size &&
           now(j).displacement > std::max(kSwampedShare * size, 16 * step_.rounding);
  }

  void judge_alone(Index j) {
    const CurveStep& curve = now(j);
    const bool lost = curve.continuity < kLostOverlap;
    verdict_.lost |= lost;
    if (step_.unrelated) {
      causes_[j] = Cause::kUnrelated;
    } else if (swamped(j)) {
      causes_[j] = Cause::kSwamped;
    } else if (old(j).obscured || curve.obscured) {
      causes_[j] = Cause::kNoise;
    } else if (lost && problem_.singular() && curve.alignment > kCertainOverlap) {
      causes_[j] = Cause::kPhaseJump;
    } else if (lost) {
      causes_[j] = curve.retained < kLostOverlap ? Cause::kRank : Cause::kCoarse;
      too_coarse_ |= causes_[j] == Cause::kCoarse;
    } else if (curve.asymmetric || doubtful_flip(j)) {
      causes_[j] = Cause::kAmbiguous;
    }
  }

  // A vector that turns by nearly half a circle looks like a value that passes zero.
  bool doubtful_flip(Index j) const {
    const CurveStep& curve = now(j);
    if (curve.flip > 0 || problem_.resolved_steps || old(j).null() || curve.null()) return false;
    const bool turned = abs2(curve.alignment) < 1 - kSlightTurn;
    return ((turned || is_long()) && !can_reach_zero(history_, j, curve, duration_)) ||
           (turned && history_.misses_zero(j, j, -curve.value, curve.radius, duration_));
  }

  void judge_long_step() {
    if (!is_long()) return;
    // One sharp turn, as at a near miss, says nothing of the next.
    const double turn = std::min(history_.least_turn(), history_.recent_turn(problem_));
    if (turn * abs2(duration_ / history_.durations[0]) <= abs2(kMostTurnInLongStep)) return;
    for (Index j = 0; j < count_; ++j) question(j, Cause::kCoarse);
  }

  // Curves may have changed places unseen, if they were turning before their tie.
  void judge_partings() {
    const bool in_noise = problem_.tolerates_noise && step_.noisy;
    for (Index i = 0; i < count_; ++i) {
      if (old(i).tied_samples == 0 || old(i).turn <= kTurnOfNoise) continue;
      for (Index j = 0; j < count_; ++j) {
        if (old(i).cluster != old(j).cluster || now(i).cluster == now(j).cluster) continue;
        if (old(i).defective) continue;
        if (!in_noise && std::min(old(i).tied_samples, old(j).tied_samples) > kBriefTie) continue;
        const double unseen = std::min(old(i).unseen_samples, old(j).unseen_samples);
        const double most = in_noise ? kMostUnseenTurn : kMostTurnOverTie;
        if (unseen == 0 || (old(i).turn - kTurnOfNoise) * abs2(unseen + 1) <= abs2(most)) continue;
        question(i, Cause::kCoarse);
        question(j, Cause::kCoarse);
      }
    }
  }

  void judge_rivals() {
    for (const Rivals& pair : step_.rivals) {
      if (causes_[pair.first] != Cause::kNone && causes_[pair.second] != Cause::kNone) continue;
      if (!confusable(pair)) continue;
      question(pair.first, Cause::kAmbiguous);
      question(pair.second, Cause::kAmbiguous);
      too_coarse_ |=
          now(pair.first).alignment < kCertainOverlap && causes_[pair.first] != Cause::kNoise;
    }
  }

  Complex expected(Index j) const {
    const Complex value = old(j).value + old(j).slope() * duration_;
    return problem_.singular() ? std::abs(value.real()) : value;
  }

  // Whether two curves might as well have taken each other's place.
  bool confusable(const Rivals& pair) const {
    const auto [i, j, own, other, mixing] = pair;
    const bool close = own - other < kLeastMargin;
    if (old(i).cluster == old(j).cluster) {
      return close && std::max(old(i).tied_samples, old(j).tied_samples) <= kBriefTie;
    }
    // Differences are turned so that the old one is positive.
    const Complex old_difference = std::conj(old(i).value - old(j).value);
    const Complex difference = now(i).value - now(j).value;
    const Complex foreseen = expected(i) - expected(j);
    if (!close && times(old_difference, difference).real() > 0 &&
        times(old_difference, foreseen).real() > 0) {
      return false;
    }
    const double gap = modulus(old_difference);
    const double new_gap = modulus(difference);
    const Complex reached = times(old_difference / gap, difference);
    const double heading = times(old_difference / gap, foreseen).real();
    const double jitter = mixing / 2 / std::min(gap, new_gap);
    const bool turned = abs2(other) > kSlightTurn + abs2(jitter);
    if (-reached.real() <= 2 * std::abs(reached.imag())) {
      // They did not cross, which is in doubt if the values were heading through each other.
      if (turned && reached.real() > 0 && -heading > new_gap / 2) return true;
      const auto miss = [&](Index from, Index to) {
        return modulus(expected(from) - now(to).value);
      };
      const bool fits = kValuesDecide * (miss(i, i) + miss(j, j)) < miss(i, j) + miss(j, i);
      // At a first step the values may have crossed as well, so the vectors must at least lean.
      const bool leans = history_.moving() || own - other > kSlightTurn;
      return close && (!fits || !leans);
    }
    // They crossed. That is in doubt if the values were not heading for it, or the vectors turned
    // suddenly, as they do where two curves avoid each other within the step.
    const double radius = std::max(now(i).radius, now(j).radius);
    if (close || history_.misses_zero(i, j, difference, radius, duration_)) return true;
    if (!turned) return false;
    if (heading > gap / 2) return true;
    const double longer = history_.durations[0] > 0 ? duration_ / history_.durations[0] : 1;
    return abs2(other) > kSuddenTurn * (1 - abs2(history_.overlap)) * abs2(longer);
  }

  // Clean data has small gaps too, so one counts only where a vector has jumped.
  void blame_faint_noise() {
    const double usual = history_.durations[0] > 0 ? 1 - abs2(history_.overlap) : 1;
    for (Index j = 0; j < count_; ++j) {
      if ((!old(j).faint && !now(j).faint) || causes_[j] == Cause::kRank) continue;
      const double turn = 1 - abs2(std::max(now(j).overlap, 0.0));
      if (causes_[j] != Cause::kNone || turn > kSlightTurn + kSuddenTurn * usual) {
        causes_[j] = Cause::kNoise;
      }
    }
  }

  // The polar factor U Vh does not change when singular vectors mix, unless it is a rotation and
  // their values have opposite signs.
  void excuse_mixing() {
    bool doubted[2] = {};  // Among the positive values, and the negative ones.
    const auto negative = [&](Index j) { return old(j).sign < 0 ? 1 : 0; };
    for (Index j = 0; j < count_; ++j) doubted[negative(j)] |= causes_[j] != Cause::kNone;
    for (Index j = 0; j < count_; ++j) {
      if (problem_.proper && doubted[1 - negative(j)]) continue;
      if (now(j).factor_kept) causes_[j] = Cause::kNone;
    }
  }

  // Whether the step is plain, though the sample jumped.
  bool harmless() const {
    for (Index i = 0; i < count_; ++i) {
      const auto reverses = [&](Complex before, Complex after) {
        return !within(after, now(i).radius) &&
               times(std::conj(before) / modulus(before), after).real() < 0;
      };
      if (now(i).alignment < kHarmlessOverlap || now(i).flip < 0 || causes_[i] != Cause::kNone ||
          (problem_.general() &&
           reverses(problem_.growth(old(i).value), problem_.growth(now(i).value)))) {
        return false;
      }
      for (Index j = 0; j < i; ++j) {
        if (reverses(old(i).value - old(j).value, now(i).value - now(j).value)) return false;
      }
    }
    return true;
  }

  const History& history_;
  const Step& step_;
  const Problem& problem_;
  Verdict& verdict_;
  std::vector<Cause>& causes_;
  Index count_;
  double duration_;
  bool too_coarse_ = false;
};

}  // namespace

void judge(const History& history, const Step& step, Verdict& verdict) {
  Judge(history, step, verdict).run();
}

}  // namespace tvsvd::tracking
