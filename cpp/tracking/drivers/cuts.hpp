// Cuts streams into segments, and bundles the segments into groups that fill the SIMD lanes. The
// cuts depend on the input alone, so the result does not depend on the number of threads.
#pragma once

#include <algorithm>

#include "tracking/thresholds.hpp"

namespace tvsvd::tracking {

// A stream either fits in a group or starts one, so its first group holds its look-ahead.
class Cuts {
 public:
  Cuts(Index streams, Index samples, Index sample_bytes, Index width)
      : streams_(streams), samples_(samples), width_(width) {
    constexpr Index kShortest = 4;
    constexpr Index kGroupBytes = 4 * kLookAheadBytes;  // Bounds each thread's scratch memory.
    constexpr Index kColdStart = 12;                    // In warm steps.
    // Without lanes a group is one segment, and short ones let more threads share a stream.
    const Index alone =
        std::clamp(2 * kLookAheadBytes / sample_bytes, 5 * kColdStart, 2 * kLookAhead);
    const Index longest =
        std::clamp(kGroupBytes / (width * sample_bytes), kShortest, width > 1 ? kLookAhead : alone);
    const Index fewest = ceil_div(samples, longest);
    // A few more cuts may fill lanes that would stand idle.
    Index least_cost = std::numeric_limits<Index>::max();
    for (Index cuts = fewest; cuts < fewest + width; ++cuts) {
      if (width % cuts != 0 && cuts % width != 0) continue;
      const bool first = least_cost == std::numeric_limits<Index>::max();
      if (!first && samples / cuts < kShortest) break;
      const Index cost = ceil_div(streams * cuts, width) * (ceil_div(samples, cuts) + kColdStart);
      if (cost >= least_cost) continue;
      least_cost = cost;
      per_stream_ = cuts;
    }
  }

  Index groups() const { return ceil_div(streams_ * per_stream_, width_); }
  Index first_segment(Index group) const {
    return std::min(group * width_, streams_ * per_stream_);
  }
  Index stream(Index segment) const { return segment / per_stream_; }
  Index first_sample(Index segment) const { return boundary(segment % per_stream_); }
  Index length(Index segment) const {
    return boundary(segment % per_stream_ + 1) - first_sample(segment);
  }
  Index most_samples_in_group() const {
    return std::min(width_ * ceil_div(samples_, per_stream_), streams_ * samples_);
  }
  bool groups_share_streams() const { return per_stream_ > width_; }

 private:
  Index boundary(Index cut) const {
    return cut * (samples_ / per_stream_) + std::min(cut, samples_ % per_stream_);
  }

  Index streams_;
  Index samples_;
  Index width_;
  Index per_stream_ = 1;
};

}  // namespace tvsvd::tracking
