// Moves the state of a stream into or out of one row of doubles. Users store these rows with the
// names of their fields, so a name keeps its meaning for ever: see docs/architecture.md.
#pragma once

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "core/types.hpp"

namespace tvsvd::tracking {

// Fields in turn, and the number of doubles in each.
using Fields = std::vector<std::pair<std::string, Index>>;

class Archive {
 public:
  static Archive reading(const double* row) { return {const_cast<double*>(row), true, nullptr}; }
  // Without a row it only counts. It lists the fields too, if it is given a list.
  static Archive writing(double* row, Fields* fields = nullptr) { return {row, false, fields}; }

  Index size() const { return size_; }
  bool loading() const { return loading_; }

  // Successive calls with one name make one field.
  void numbers(const char* name, double* data, Index count) {
    if (loading_) {
      std::copy_n(row_ + size_, count, data);
      require(std::none_of(data, data + count, [](double x) { return std::isnan(x); }), name);
    } else if (row_ != nullptr) {
      std::copy_n(data, count, row_ + size_);
    }
    size_ += count;
    if (fields_ != nullptr) list(name, count);
  }

  void number(const char* name, double& value) { numbers(name, &value, 1); }

  // Any packed container whose items consist of doubles.
  template <class Array>
  void array(const char* name, Array& values) {
    const auto bytes = static_cast<Index>(values.size() * sizeof(typename Array::value_type));
    numbers(name, reinterpret_cast<double*>(values.data()), bytes / Index{sizeof(double)});
  }

  template <class Integer>
  void integer(const char* name, Integer& value, Index most = 1, Index least = 0) {
    auto stored = static_cast<double>(value);
    number(name, stored);
    require(stored >= static_cast<double>(least) && stored <= static_cast<double>(most), name);
    value = static_cast<Integer>(stored);
  }

  // Different indices, each below `size`.
  void selection(const char* name, std::vector<Index>& indices, Index size) {
    for (Index& index : indices) integer(name, index, size - 1);
    if (!loading_) return;
    std::vector<char> seen(size);
    for (const Index index : indices) require(std::exchange(seen[index], 1) == 0, name);
  }

  static void require(bool sound, const char* name) {
    if (sound) return;
    throw std::invalid_argument(std::string("the saved state is damaged: bad '") + name + "'");
  }

 private:
  Archive(double* row, bool loading, Fields* fields)
      : row_(row), loading_(loading), fields_(fields) {}

  __attribute__((noinline)) void list(const char* name, Index count) {
    if (fields_->empty() || fields_->back().first != name) fields_->emplace_back(name, 0);
    fields_->back().second += count;
  }

  double* row_;
  bool loading_;
  Fields* fields_;
  Index size_ = 0;
};

}  // namespace tvsvd::tracking
