// A Markov chain as Python holds it. It is checked once, so the engine can trust it.
#pragma once

#include <cmath>
#include <memory>
#include <utility>

#include "bindings/tape.hpp"
#include "stochastic/chain.hpp"

namespace kermack::bindings {

class Chain {
 public:
  using Changes = std::vector<std::vector<std::pair<int, double>>>;
  using Held = std::shared_ptr<Tape>;

  Chain(const Changes& flows, const Changes& tallies, const Changes& triggers,
        const std::string& traits, int totals, int watched, int infected, Held rates,
        Held assignments, Held integrands, Held window, Held box)
      : total_count(totals),
        traits_(traits.begin(), traits.end()),
        tapes_{rates, assignments, integrands, window, box} {
    const int n = static_cast<int>(traits.size()), m = static_cast<int>(flows.size()),
              w = static_cast<int>(triggers.size());
    require(n > 0 && m > 0 && tallies.size() == flows.size() && totals >= 0 && rates && assignments,
            "a chain needs states, flows, rates and assignments");
    for (int j = 0; j < m; ++j) {
      const Trigger own = keep(flows[j], changes_, n), counted = keep(tallies[j], tallies_, totals);
      flows_.push_back({own.first, own.last, counted.first, counted.last});
    }
    for (const auto& trigger : triggers) triggers_.push_back(keep(trigger, changes_, n));
    const int parameters = rates->view().fixed_inputs;
    const auto view = [&](const Held& tape, int inputs, int outputs) {
      const TapeView* const v = tape ? &tape->view() : nullptr;
      require(!v || (v->rows[kVarying] == inputs && v->fixed_inputs == parameters &&
                     v->rows[kOutput] == outputs),
              "a chain's tape has the wrong inputs or outputs");
      return v;
    };
    const int results = rates->view().rows[kOutput];
    summarizes = watched >= 0;
    require(results >= m + w && (infected >= 0) == summarizes &&
                std::max(watched, infected) < n + results,
            "a chain's rates lack a result");
    const bool watches = summarizes && integrands && integrands->view().rows[kOutput] > totals;
    spec = {n,
            parameters,
            {flows_.data(), m},
            {triggers_.data(), w},
            changes_.data(),
            tallies_.data(),
            traits_.data(),
            watched,
            infected,
            view(rates, n + 1, results),
            view(assignments, n + 1, static_cast<int>(changes_.size()) - flows_.back().last),
            view(integrands, n + 1, totals + watches),
            view(window, n + 2, 3),
            view(box, 2 * n + 2, 1 + 2 * m)};
  }
  Chain(const Chain&) = delete;

  kermack::Chain spec;
  const int total_count;
  bool summarizes;

 private:
  static Trigger keep(const Changes::value_type& given, std::vector<Change>& kept, int rows) {
    const int first = static_cast<int>(kept.size());
    for (const auto& [row, amount] : given) {
      require(row >= 0 && row < rows && std::isfinite(amount), "a change names no such row");
      kept.push_back({row, amount});
    }
    return {first, static_cast<int>(kept.size())};
  }

  const std::vector<std::uint8_t> traits_;
  const Held tapes_[5];
  std::vector<Flow> flows_;
  std::vector<Trigger> triggers_;
  std::vector<Change> changes_, tallies_;
};

}  // namespace kermack::bindings
