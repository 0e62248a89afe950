// Every threshold that decides how a path is followed, each with its reason.
// bench/tracking_rates.py measures their effect.
#pragma once

#include <cmath>

#include "core/types.hpp"

namespace tvsvd::tracking {

// --- Rounding ---

// Values closer than this, relative to the largest, are equal to rounding. Taking their mean
// and mixing their vectors keeps the residual under 20 eps max(m, n), the accuracy promised for
// every sample.
inline double tie_tolerance(double eps, Index rows) {
  const auto size = static_cast<double>(rows);
  return eps * std::fmin(18 * size, 56 + 4 * std::sqrt(size));
}

// The same for values that are zero to rounding. It is lower, since their vectors are replaced.
inline double zero_tolerance(double eps, Index rows) { return tie_tolerance(eps, rows) / 8; }

// An angle between two phases that is only rounding.
inline double still_phase(double eps, Index rows) { return 8 * zero_tolerance(eps, rows); }

// Values whose entries are this much smaller than the largest have rounding errors of their own.
inline constexpr double kGraded = 8;
// A matrix that was heading for zero is there if it has shrunk by this many eps for each sample so
// far, since the rounding of the times grows with their count.
inline double vanishing_share(double eps, double position) {
  return std::fmin(eps * std::fmax(1024, 16 * position), 1e-3);
}

// A degenerate first sample takes its basis from at most this many samples, and this many bytes of
// factors. The limit depends on the problem alone, so every CPU finds the same basis.
inline constexpr Index kLookAhead = 500;
inline constexpr Index kLookAheadBytes = Index{16} << 20;

// --- Matching. An overlap is the cosine of the angle that a vector turned through in one step. ---

// Past 60 degrees a vector does not continue the one before.
inline constexpr double kLostOverlap = 0.5;
// Within 30 degrees any other matching needs twice the turn, so none is tried.
inline constexpr double kCertainOverlap = 0.866;
// cos 30 - sin 30: how far the best matching of a pair must lead the other.
inline constexpr double kLeastMargin = 0.366;
// Beside a curve that was lost, one that turned by 18 degrees may agree only by chance.
inline constexpr double kOverlapBesideLoss = 0.95;
// The squared sine of 6 degrees. Where vectors turn less, a crossing needs no other evidence.
inline constexpr double kSlightTurn = 0.01;
// At a true crossing the vectors turn as in the step before, and at an avoided one about three
// times as far. This compares the squares.
inline constexpr double kSuddenTurn = 4;
// Values settle a close matching if their extrapolation fits it this much better than the other.
inline constexpr double kValuesDecide = 4;
// Curves that part after more tied samples than this may take any basis, so no matching is wrong.
inline constexpr double kBriefTie = 2;
// The basis waits on such a tie, and the margin misses a turn of more than this many radians over
// it.
inline constexpr double kMostTurnOverTie = 0.9;
// A step this many times as long as the one before is judged by how things were moving before it.
inline constexpr double kLongStep = 3;
// In such a step, vectors that may have turned by this many radians can come out anywhere.
inline constexpr double kMostTurnInLongStep = 1.5;
// Above this rank, matching costs half as much as decomposing. It is skipped if several vectors
// have no squared overlap above kResemblance with any new one, since the step is lost in any case.
inline constexpr Index kCheapToMatch = 24;
inline constexpr double kResemblance = 0.4;

// --- Signs of complex singular values, where a jump in phase looks like a passage through zero.
// ---

// A value can pass zero if it is within this many steps of it, at its recent speed.
inline constexpr double kStepsToZero = 4;
// Two phases agree within about 45 degrees.
inline constexpr double kSamePhase = 0.7;
// Tolerant factors are to be smooth, so they pass through zero from 120 degrees on, where keeping
// the sign would take the overlap below kLostOverlap.
inline constexpr double kSamePhaseInNoise = 0.5;
// Steps without a jump in phase before signs are trusted again. Random phases agree one time in
// four, so they pass this about once in 4,000 steps.
inline constexpr double kSteadySteps = 6;
// A value this small beside its neighbour in time lies on the zero, and its phase means nothing.
// The second ratio is for a value that is also within the noise.
inline constexpr double kOnZero = 0.02;
inline constexpr double kOnZeroInNoise = 0.25;
// A steady turn of the phase, as from a delay, is allowed for if it exceeds this many radians and
// repeats to within this share. The swing of a value that misses zero triples at each step.
inline constexpr double kLeastDelay = 0.35;
inline constexpr double kSteadyDelay = 0.35;
// Beyond this turn in a step, a passage through zero could cancel the delay to under 60 degrees.
inline constexpr double kPlainDelay = 1.05;
// Repeated samples lengthen a step to at most this many times the one before, so that a long rest
// does not put every value within reach of zero.
inline constexpr double kLongestHold = 4;

// --- Noise, in units of the root mean square error of one entry. The gap between two equal
// singular values then has a root mean square of 2, and their coupling one of 0.7. ---

// Below this gap, noise can exchange two curves. Tied values exceed it once in ten million samples.
inline constexpr double kNoiseGap = 8;
// The same for the sign of a value.
inline constexpr double kNoiseZero = 6;
// Curves closer than this carry their basis from the sample before. Outside, noise turns a vector
// by under 3 degrees.
inline constexpr double kClusterGap = 16;
// A carried basis may leave this much coupling between two curves, which is six standard
// deviations. The allowance falls to nothing over the last kReleaseWidth of the cluster, so that
// the vectors leave it without a jump.
inline constexpr double kAllowedCoupling = 4.2;
inline constexpr double kReleaseWidth = 7;
// Within a cluster the basis still follows the data, wherever the running mean of a gap is clear of
// that mean's own noise. It then turns by the coupling over kClusterGap, which is a Kalman filter's
// steady gain: it keeps up with 3 degrees a step at a gap of 6, and is quieter than the samples.
inline constexpr double kGainOfMean = 0.2;
// In standard deviations. Correlated noise has fewer chances to exceed it, and takes the second.
inline constexpr double kClearMean = 4.6;
inline constexpr double kClearCorrelatedMean = 3;
// A few samples of a coarse signal look like heavy noise. So an estimate from those may move a
// value by at most this share of the largest.
inline constexpr double kMostTentativeChange = 0.1;
// A given level swamps a value that it moves by this share, if the data show it to be too high.
inline constexpr double kSwampedShare = 5e-4;
// How vectors turn within a tie cannot be seen. Curves that part are in doubt if, at their rate
// before it, they would have turned by this many radians meanwhile. That rate is the mean squared
// sine over a few steps, less what the noise explains. A lesser one could still be noise.
inline constexpr double kMostUnseenTurn = 0.6;
inline constexpr double kTurnOfNoise = 0.002;
// Noise alone gives a p x q block singular values up to sqrt(p) + sqrt(q). Exact factors are in
// doubt up to the first margin above that, and a null basis is carried up to the second.
inline constexpr double kFloorMargin = 4.5;
inline constexpr double kNullMargin = 12;
// The phase of a value within this many times the null level is averaged over the approach, since
// one step's is too noisy to carry through the zero.
inline constexpr double kApproach = 4;
// Samples are unrelated if their largest value, averaged over this many, has never risen above the
// noise floor. A matrix that only passes through zero has.
inline constexpr double kSamplesInStrength = 8;
inline constexpr Index kStrengthSpacing = 16;  // Of the samples that count once it has.

// --- Estimating the noise from differences. ---

// Each probe is a tenth difference, which sees noise of 1e-12 under a signal that turns by 0.1
// radians a step. Longer strides take sixth differences, which need less of the path.
inline constexpr Index kProbeSamples = 11;
inline constexpr Index kStrideSamples = 7;
// Probes closer than this are too correlated to add much. They are rarer while the levels are
// steady, and rarer still for exact factors, which need the levels only for warnings. These are
// powers of two.
inline constexpr Index kProbeSpacing = 4;
inline constexpr Index kToleratedProbeSpacing = 16;
inline constexpr Index kSteadyProbeSpacing = 64;
inline constexpr Index kCleanProbeSpacing = 128;
// The median of this many ignores a jump or a few bad samples, which spoil three or four.
inline constexpr Index kProbesKept = 12;
inline constexpr Index kUpdateSpacing = 32;  // In samples, while the probes fit the levels.
// The standard deviation of Gaussian noise over its mean size. Sizes cannot overflow as squares do.
inline constexpr double kSigmaOfMean = 1.2533;
// An entry has a size of its own, which its error may be relative to, above this many errors.
inline constexpr double kSignalToNoise = 8;
// Noise under this many eps of the matrix's norm is faint: it is not reported, since computed data
// has as much. It can still split equal values by up to kFaintGap eps of the largest, so exact
// vectors that turn suddenly at such a gap are put down to it.
inline constexpr double kRoundingNoise = 16;
inline constexpr double kFaintGap = 1024;
inline constexpr double kFaintRadii = 128;  // The same, in units of what rounding moves a value by.
// A rise by this factor is dated back to its start, since the median sees it 30 samples late.
inline constexpr double kSuddenRise = 2;
// A sample is suspect if it lies further from the last good one than this many typical steps, plus
// the second number for each step since. After kMostOutliers, the matrix itself has jumped.
inline constexpr double kOutlierSteps = 3;
inline constexpr double kOutlierDrift = 1.5;
inline constexpr double kMostOutliers = 12;
// A resonance announces itself by a step this much longer than usual, and an outlier does not.
inline constexpr double kSpeedingUp = 1.5;
// It must also lie this share of the matrix's norm away, or a signal that starts from rest would
// be.
inline constexpr double kLeastOutlier = 0.01;
// A suspect sample is kept if its vectors turned by under 10 degrees and no curves changed places.
inline constexpr double kHarmlessOverlap = 0.985;

}  // namespace tvsvd::tracking
