#include "linalg/decompositions.hpp"

#include <algorithm>
#include <mutex>
#include <optional>
#include <vector>

#include "core/parallel.hpp"
#include "core/scratch.hpp"
#include "core/stack.hpp"
#include "core/system.hpp"
#include "linalg/lapack_eigh.hpp"
#include "linalg/lapack_svd.hpp"
#include "linalg/rotations.hpp"

namespace tvsvd::linalg {
namespace {

template <class Scalar>
bool entries_finite(const Scalar* entries, Index count) {
  return all_finite(reinterpret_cast<const RealOf<Scalar>*>(entries),
                    count * (is_complex<Scalar> ? 2 : 1));
}

// Copies the first matrix, or its lower triangle, and returns whether that is finite.
template <class Scalar>
bool read_first(const Matrices<Scalar>& a, bool lower_only, Matrix<Scalar>& out) {
  out.resize(a.rows, a.columns);
  for (Index j = 0; j < a.columns; ++j) {
    for (Index i = 0; i < a.rows; ++i) {
      out(i, j) = lower_only && i < j ? Scalar(0) : a.data[i * a.row_stride + j * a.column_stride];
    }
    if (lower_only) out(j, j) = std::real(out(j, j));
  }
  return entries_finite(out.data(), out.size());
}

// Writes the packed `vectors`, or their adjoint.
template <class Scalar>
void write_vectors(const Scalar* vectors, bool adjoint, const VectorOutput<Scalar>& out) {
  const Index outer = out.row_major ? out.rows : out.columns;
  const Index inner = out.row_major ? out.columns : out.rows;
  const bool in_order = out.row_major == adjoint;
  for (Index j = 0; j < outer; ++j) {
    for (Index i = 0; i < inner; ++i) {
      const Scalar entry = vectors[in_order ? i + j * inner : j + i * outer];
      out.data[i + j * inner] = out.conjugated == adjoint ? entry : conjugate(entry);
    }
  }
}

// Solves the first matrix of a task, and returns whether it and its values are finite.
template <class Task>
class LapackSolver;

template <class Scalar>
class LapackSolver<SvdTask<Scalar>> {
 public:
  explicit LapackSolver(const SvdTask<Scalar>& task)
      : job_(task.left.data == nullptr            ? SvdJob::kValues
             : task.left.columns > task.a.columns ? SvdJob::kFull
                                                  : SvdJob::kThin) {}

  bool solve(const SvdTask<Scalar>& task) {
    if (!read_first(task.a, false, a_)) return false;
    svd_.decompose(a_, Op::kNone, job_);
    std::copy_n(svd_.values().data(), a_.cols(), task.values);
    if (job_ != SvdJob::kValues) {
      write_vectors(svd_.left().data(), false, task.left);
      write_vectors(svd_.right_adjoint().data(), true, task.right);
    }
    return all_finite(task.values, a_.cols());
  }

 private:
  SvdJob job_;
  Matrix<Scalar> a_;
  LapackSvd<Scalar> svd_;
};

template <class Scalar>
class LapackSolver<EighTask<Scalar>> {
 public:
  explicit LapackSolver(const EighTask<Scalar>& task)
      : eigh_(task.a.rows, task.vectors.data != nullptr) {}

  bool solve(const EighTask<Scalar>& task) {
    if (!read_first(task.a, true, a_)) return false;
    eigh_.decompose(a_.data(), task.values);
    if (task.vectors.data != nullptr) write_vectors(a_.data(), false, task.vectors);
    return all_finite(task.values, a_.cols());
  }

 private:
  Matrix<Scalar> a_;
  LapackEigh<Scalar> eigh_;
};

template <>
class LapackSolver<RotationTask> {
 public:
  explicit LapackSolver(const RotationTask& /*task*/) {}

  bool solve(const RotationTask& task) {
    if (!read_first(task.a, false, a_)) return false;
    write_vectors(nearest_rotation(a_).data(), false, task.rotations);
    return true;
  }

 private:
  Matrix<double> a_;
};

template <class Scalar>
void prepare_output(const VectorOutput<Scalar>& out, Index count) {
  if (out.data != nullptr) prepare_pages(out.data, out.after(count).data);
}

template <class Scalar>
void prepare_outputs(const SvdTask<Scalar>& task) {
  prepare_output(task.left, task.a.count);
  prepare_output(task.right, task.a.count);
}

template <class Scalar>
void prepare_outputs(const EighTask<Scalar>& task) {
  prepare_output(task.vectors, task.a.count);
}

void prepare_outputs(const RotationTask& task) { prepare_output(task.rotations, task.a.count); }

// The entries of the largest array that one matrix needs.
template <class Task>
Index footprint(const Task& task) {
  return task.a.rows * task.a.columns;
}

template <class Scalar>
Index footprint(const SvdTask<Scalar>& task) {
  return task.a.rows * std::max(task.a.columns, task.left.columns);
}

// A matrix that is nearly a rotation needs only a few products, which beat the lanes' SVD unless it
// is small. The rows of the first matrix tell whether the stack is of that kind.
bool only_needs_polishing(const Matrices<double>& a) {
  constexpr Index kLargestSmall = 16;
  if (a.rows <= kLargestSmall) return false;
  for (Index i = 0; i < a.rows; ++i) {
    double squares = 0;
    for (Index j = 0; j < a.columns; ++j) {
      squares += abs2(a.data[i * a.row_stride + j * a.column_stride]);
    }
    if (!(std::abs(squares - 1) < 0.25)) return false;
  }
  return true;
}

// One thread's way through a stack, with its workspace.
class BlockSolver {
 public:
  virtual ~BlockSolver() = default;
  // Returns how many of these matrices it could finish.
  virtual Index solve(Index first, Index count) = 0;
};

template <class Task>
class TaskSolver final : public BlockSolver {
 public:
  TaskSolver(const Task& task, const LaneKernel<Task>* lanes)
      : task_(task), lanes_(lanes), scratch_(lanes ? lanes->scratch_bytes(task) : 0) {
    if (lanes == nullptr) lapack_.emplace(task);
  }

  Index solve(Index first, Index count) override {
    const Task part = task_.slice(first, count);
    prepare_outputs(part);
    if (!lapack_) return lanes_->run(part, scratch_.data());
    Index done = 0;
    while (done < count && lapack_->solve(part.slice(done, 1))) ++done;
    return done;
  }

 private:
  Task task_;
  const LaneKernel<Task>* lanes_;
  Scratch scratch_;
  std::optional<LapackSolver<Task>> lapack_;
};

// No template, so that the threading is compiled once for all tasks.
Index solve_in_blocks(Index count, Index block, int workers,
                      const std::function<std::unique_ptr<BlockSolver>()>& make_solver) {
  const Index blocks = ceil_div(count, block);
  std::vector<std::unique_ptr<BlockSolver>> solvers(std::min<Index>(workers, blocks));
  std::atomic<Index> first_failure{count};
  std::mutex mutex;
  parallel_for(blocks, workers, [&](Index item, int worker) {
    const Index first = item * block, length = std::min(block, count - first);
    if (first > first_failure) return;
    if (!solvers[worker]) solvers[worker] = make_solver();
    const Index done = solvers[worker]->solve(first, length);
    if (done == length) return;
    const std::scoped_lock lock(mutex);
    first_failure = std::min<Index>(first_failure, first + done);
  });
  return first_failure;
}

}  // namespace

// Measured switches. Up to the first, even a lone matrix in one lane is as quick as LAPACK. Past
// the second, a register's worth of matrices no longer fits the cache.
template <class Task>
bool suits_lanes(const Task& task) {
  constexpr Index kAlways = Index{32} * 32;
  constexpr Index kMost = Index{112} * 112;
  if constexpr (std::is_same_v<Task, RotationTask>) {
    if (only_needs_polishing(task.a)) return false;
  }
  const int width = std::get<LaneKernel<Task>>(*active_kernels).width;
  return footprint(task) <= (task.a.count >= width ? kMost : kAlways);
}

template <class Task>
Index solve_stack(const Task& task, bool on_lanes, int workers) {
  constexpr Index kEntriesInABlock = 1 << 15;  // About a millisecond, which repays a thread.
  const auto kernel = std::get<LaneKernel<Task>>(*active_kernels);
  const Index width = on_lanes ? kernel.width : 1;
  const Index block = width * ceil_div(kEntriesInABlock, width * (footprint(task) + 4));
  return solve_in_blocks(task.a.count, block, workers, [&] {
    // std::make_unique would compile a std::unique_ptr for each task.
    return std::unique_ptr<BlockSolver>(new TaskSolver<Task>(task, on_lanes ? &kernel : nullptr));
  });
}

#define TVSVD_INSTANTIATE_TASK(Task)      \
  template bool suits_lanes(const Task&); \
  template Index solve_stack(const Task&, bool, int);
#define TVSVD_INSTANTIATE(Scalar) \
  TVSVD_INSTANTIATE_TASK(SvdTask<Scalar>) TVSVD_INSTANTIATE_TASK(EighTask<Scalar>)
TVSVD_FOR_EACH_SCALAR(TVSVD_INSTANTIATE)
TVSVD_INSTANTIATE_TASK(RotationTask)
#undef TVSVD_INSTANTIATE
#undef TVSVD_INSTANTIATE_TASK

}  // namespace tvsvd::linalg
