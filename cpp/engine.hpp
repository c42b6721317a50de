// The boundary of the numerical engine, which is compiled once for each instruction set.
//
// Only plain structs and pointers cross it. An inline function or a std:: template used on both
// sides would be merged by the linker, and wide instructions could reach a CPU that lacks them.
#pragma once

#include <cstdint>

#include "kernels/operators.hpp"
#include "methods/list.hpp"

namespace kermack {

using Index = std::int64_t;

// ---- Kernels. kernels/tape.hpp describes the tape.

enum class Opcode : std::int32_t {
#define KERMACK_ENUMERATOR(name, ...) name,
  KERMACK_OPERATORS(KERMACK_ENUMERATOR)
#undef KERMACK_ENUMERATOR
      array  // the array instruction whose number stands as the result
};

enum Bank { kVarying, kFixed, kScratch, kOutput, kBanks };

// Each slot is row * kBanks + bank.
struct Instruction {
  Opcode opcode;
  std::int32_t result, a, b, c;
};

// What an array instruction writes to result[i], for i up to `count`.
enum class ArrayKind : std::int32_t {
  kElementwise,  // the opcode's value for a[i], b[i] and c[i]
  kGather,       // a[columns[i]], or 0 where that is negative
  kSum,          // the sum of a[columns[k]] for k from starts[i] up to starts[i + 1]
  kSparse,       // the same with each term times entry k
  kDense         // the sum of a[j] times entry j * count + i, for j up to `inner`
};

struct ArrayInstruction {
  ArrayKind kind;
  Opcode opcode;
  std::int32_t result, a, b, c;  // the slots of first rows
  std::int32_t count;
  std::int32_t spread;   // a bit for each of a, b and c that is one row, the same for every i
  std::int32_t inner;    // the rows of a, unless elementwise
  std::int32_t repeats;  // on the next `inner` rows of a and `count` rows of the result
  const std::int32_t *starts, *columns;
  // The entries where all runs share them; else they are the rows from b on. A shared dense matrix
  // is cut into panels of kPanelRows rows, each stored column by column.
  const double* matrix;
  // A shared sparse one may be cut into slices of kSliceRows rows, which are filled up with zeros
  // to one length and interleaved. Its `starts` are then those of the slices.
  bool sliced;
};

constexpr int kPanelRows = 8, kSliceRows = 8;

struct TapeView {
  int rows[kBanks];
  int fixed_inputs, constant_count, setup_count, body_count;
  const double* constants;
  const Instruction *setup, *body;
  const ArrayInstruction* arrays = nullptr;
  Index work = 0;  // of the body, in operations on rows
  // May be null. The body for a lone run, whose slots are plain rows of one memory: the varying
  // and fixed banks, and then a row for each instruction in turn.
  const Instruction* lone_body = nullptr;
  const std::int32_t* lone_outputs = nullptr;  // the row that holds each
};

struct SwitchSpec;

struct KernelSpec {
  int catalogue_index;              // or -1 for tapes
  int states, parameters, outputs;  // a model's outputs after the derivatives are totals' rates
  const TapeView *values, *slopes;  // slopes may be null
  // May be null. Each output changes sign where the values have a kink.
  const TapeView* kinks = nullptr;
  bool has_arrays = false;               // in any tape; the engines with 32 lanes do not run those
  int held = 0;                          // how many of the last states have no rate
  const SwitchSpec* switches = nullptr;  // see switches/spec.hpp
  // If not 0, that many states are followed by their responses to a change in the start and the
  // parameters. The further totals, and their witnesses, are then followed by theirs too.
  int responses = 0;
};

// ---- Inputs

struct Batch {
  Index size;
  int axes;
  const Index* shape;
};

// A few numbers for each member of the batch. Strides count doubles, and are 0 to broadcast.
struct Field {
  const double* data;
  const Index* strides;
  Index rows, row_stride;
};

template <class T>
struct List {
  const T* items;
  int count;
};

// From times[i] on, `count` parameters in a row are the i-th `count` of the values.
struct Schedule {
  int parameter, count;
  Field times, values;
};

// Moves from each of `count` states in a row to its like among as many targets.
struct Pulse {
  int source, target, count;  // -1 is the outside
  bool by_amount;             // else the size is a fraction of the source
  Field time, every, size;    // `every` is 0 for once; the size has one row or `count`
};

enum class Method {
#define KERMACK_ENUMERATOR(name, ...) name,
  KERMACK_METHODS(KERMACK_ENUMERATOR)
#undef KERMACK_ENUMERATOR
};
enum class Status : std::int8_t {
  kOk,
  kTooManySteps,
  kStepTooSmall,
  kNotFinite,
  kNegative,
  kStiff,
  kEndless,  // switches or `when` lines chatter, or fire one another for ever
  kNegativeRate,
  kNotWhole  // a count, as also past 2^53
};
enum class Output { kTrajectory, kSummary, kCrossings };
enum StateTrait : std::uint8_t { kNonNegative = 1, kNoisy = 2, kWatched = 4 };

struct Job {
  KernelSpec kernel;
  Batch batch;
  List<Field> inputs;  // their rows: states, start time, parameters
  List<Schedule> schedules;
  List<Pulse> pulses;
  const std::uint8_t* traits;  // for each state
  const double* times;         // from the start to the end
  Index time_count;

  Method method;
  bool switch_when_stiff;
  double rtol;
  const double* atol;  // for each state, or null for relative control
  double max_step;
  Index max_steps;

  Output output;
  Status* status;
  Index* steps;
  double* states;            // [member, time, state], or the final [member, state] in a summary
  int total_count;           // how many of the kernel's totals to keep
  double* totals;            // [total, member, interval], or [total, member] in a summary
  bool peak_of_rate;         // watch the rate of the last total that is kept, and not states
  double *peak, *peak_time;  // of the watched states' sum
  double level;              // that the watched state crosses
};

struct Evaluation {
  KernelSpec kernel;
  Batch batch;
  List<Field> inputs;  // as in a job
  bool jacobian;
  int outputs;     // how many of the kernel's outputs to keep
  double* result;  // [member, output] or [member, output, state]
};

// ---- What a thread of the engine asks of its caller

struct Range {
  Index begin, end;
};

constexpr int kMostCauses = 4;

struct Failure {
  Index member;
  Status status;
  double time;
  int state;                                   // or -1
  int causes[kMostCauses] = {-1, -1, -1, -1};  // see switches/spec.hpp
};

struct Firing {
  double time;
  int when;
};

class Host {
 public:
  // Up to `most` members for this thread; empty when none are left.
  virtual Range claim(Index most) = 0;
  // Called often, with the members finished since the last call. False asks the engine to stop.
  virtual bool poll(double finished) = 0;
  virtual void fail(const Failure& failure) = 0;
  virtual void cross(double time) = 0;
  // Only a lone trajectory reports these.
  virtual void fire(const Firing& firing) = 0;
  // A state was too small to keep.
  virtual void underflow() = 0;

 protected:
  Host();
  virtual ~Host();
};

struct CatalogueEntry {
  const char* name;
  int states, parameters;
};

struct Ensemble;  // see stochastic/chain.hpp

struct Engine {
  const char* isa;
  int width, lanes;  // the runs in a vector, and in a block
  List<CatalogueEntry> catalogue;
  void (*integrate)(const Job&, Host&);
  void (*evaluate)(const Evaluation&, Host&);
  void (*sample)(const Ensemble&, Host&);  // only with 32 lanes
};

}  // namespace kermack
