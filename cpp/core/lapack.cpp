#include "core/lapack.hpp"

#include <dlfcn.h>
#include <pthread.h>

#include <atomic>
#include <climits>
#include <mutex>
#include <stdexcept>
#include <unordered_map>

namespace tvsvd::lapack {
namespace {

struct Routine {
  void* address;
  std::string argument_codes;
};

struct Library {
  std::unordered_map<std::string, Routine> routines;
  std::atomic<bool> loaded{false};

  int (*get_threads)() = nullptr;
  void (*set_threads)(int) = nullptr;
  std::mutex mutex;
  int serial_users = 0;
  int usual_threads = 1;
};

// Never destroyed: a daemon thread may still be computing when the process exits.
Library& library() {
  static auto* instance = new Library;
  return *instance;
}

bool ends_with(std::string_view text, std::string_view tail) {
  return text.size() >= tail.size() && text.substr(text.size() - tail.size()) == tail;
}

// The letter that detail::code gives the same C type. An integer of another width matches nothing.
char code_of(std::string_view type) {
  if (type == "char") return 'h';
  if (type == "int") return 'i';
  if (ends_with(type, "float_complex")) return 'c';
  if (ends_with(type, "double_complex")) return 'z';
  if (type == "float" || ends_with(type, "_s")) return 's';
  if (type == "double" || ends_with(type, "_d")) return 'd';
  return type.find("select") != std::string_view::npos ? 'f' : '!';
}

std::string argument_codes(std::string_view signature) {
  std::string codes;
  for (std::size_t start = signature.find('(') + 1;;) {
    const std::size_t end = signature.find(" *", start);
    if (end == std::string_view::npos) return codes;
    codes += code_of(signature.substr(start, end - start));
    start = end + std::string_view(" *, ").size();
  }
}

// A symbol search from SciPy's wrapper module also covers the BLAS that it links.
void find_thread_controls(Library& state) {
  Dl_info wrapper;
  if (dladdr(state.routines.at("dgemm").address, &wrapper) == 0) return;
  void* handle = dlopen(wrapper.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
  if (handle == nullptr) return;
  static constexpr const char* kNames[][2] = {
      {"scipy_openblas_get_num_threads", "scipy_openblas_set_num_threads"},
      {"openblas_get_num_threads", "openblas_set_num_threads"},
      {"MKL_Get_Max_Threads", "MKL_Set_Num_Threads"}};
  for (const auto& names : kNames) {
    void* get = dlsym(handle, names[0]);
    void* set = dlsym(handle, names[1]);
    if (get == nullptr || set == nullptr) continue;
    state.get_threads = reinterpret_cast<int (*)()>(get);
    state.set_threads = reinterpret_cast<void (*)(int)>(set);
    return;
  }
}

}  // namespace

void add(const Export& routine) {
  library().routines[routine.name] = {routine.address, argument_codes(routine.signature)};
}

void finish_loading() {
  find_thread_controls(library());
  const auto unlock = [] { library().mutex.unlock(); };
  pthread_atfork([] { library().mutex.lock(); }, unlock, unlock);
  library().loaded = true;
}

bool loaded() { return library().loaded; }

SerialBlas::SerialBlas() {
  Library& state = library();
  if (!state.loaded || state.set_threads == nullptr) return;
  const std::scoped_lock lock(state.mutex);
  counted_ = true;
  if (state.serial_users++ > 0) return;
  state.usual_threads = state.get_threads();
  if (state.usual_threads > 1) state.set_threads(1);
}

SerialBlas::~SerialBlas() {
  if (!counted_) return;
  Library& state = library();
  const std::scoped_lock lock(state.mutex);
  if (--state.serial_users == 0 && state.usual_threads > 1) state.set_threads(state.usual_threads);
}

void* detail::find(char prefix, std::string_view name, std::string_view codes) {
  std::string full_name(1, prefix);
  full_name += name;
  if (!loaded()) throw std::logic_error(full_name + " was called before LAPACK was loaded");
  const auto found = library().routines.find(full_name);
  if (found == library().routines.end()) {
    throw std::runtime_error("this SciPy does not export " + full_name + "; upgrade SciPy");
  }
  if (found->second.argument_codes != codes) {
    throw std::runtime_error("SciPy's " + full_name + " takes the argument types " +
                             found->second.argument_codes + ", not " + std::string(codes) +
                             "; tvsvd needs a SciPy with 32-bit LAPACK integers");
  }
  return found->second.address;
}

int detail::narrow(Index value) {
  if (value > INT_MAX || value < INT_MIN) {
    throw std::invalid_argument("a size of " + std::to_string(value) +
                                " is past LAPACK's 32-bit integers; use a smaller matrix");
  }
  return static_cast<int>(value);
}

}  // namespace tvsvd::lapack
