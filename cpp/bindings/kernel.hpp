// A kernel as Python holds it: the name of a compiled model, or tapes that fit together.
#pragma once

#include <memory>

#include "bindings/tape.hpp"
#include "host/dispatch.hpp"

namespace kermack::bindings {

class Kernel {
 public:
  Kernel(std::shared_ptr<Tape> values, std::shared_ptr<Tape> slopes, std::shared_ptr<Tape> kinks,
         int responses)
      : values_(std::move(values)), slopes_(std::move(slopes)), kinks_(std::move(kinks)) {
    require(values_ && values_->view().rows[kVarying] >= 1,
            "a kernel's tape must take time as its last input");
    const TapeView& v = values_->view();
    spec_ = {-1, v.rows[kVarying] - 1, v.fixed_inputs, v.rows[kOutput], &v, nullptr};
    for (const auto& tape : {values_, slopes_, kinks_})
      spec_.has_arrays |= tape && tape->view().arrays;
    require(responses >= 0 && responses <= spec_.states / 2, "a response needs a state");
    spec_.responses = responses;
    if (kinks_) {
      const TapeView& k = *(spec_.kinks = &kinks_->view());
      require(k.rows[kVarying] == v.rows[kVarying] && k.fixed_inputs == v.fixed_inputs,
              "a kernel's kinks must take the same inputs as its values");
    }
    if (slopes_) {
      const TapeView& s = *(spec_.slopes = &slopes_->view());
      require(s.rows[kVarying] == v.rows[kVarying] && s.rows[kOutput] == v.rows[kOutput] &&
                  s.fixed_inputs == v.rows[kVarying] + v.fixed_inputs,
              "a kernel's two tapes do not match");
    }
  }

  explicit Kernel(const std::string& name) {
    const List<CatalogueEntry> catalogue = available_engines().front()->catalogue;
    const auto* const end = catalogue.items + catalogue.count;
    const auto* const entry =
        std::find_if(catalogue.items, end, [&](const CatalogueEntry& e) { return name == e.name; });
    require(entry != end, "no compiled model has that name");
    spec_ = {static_cast<int>(entry - catalogue.items),
             entry->states,
             entry->parameters,
             entry->states + 1,
             nullptr,
             nullptr};
  }

  const KernelSpec& spec() const { return spec_; }
  bool has_jacobian() const { return spec_.catalogue_index >= 0 || spec_.slopes; }

  // What runs in its place if it has switches; see switches.hpp.
  std::shared_ptr<const KernelSpec> switched;

 private:
  std::shared_ptr<Tape> values_, slopes_, kinks_;
  KernelSpec spec_;
};

}  // namespace kermack::bindings
