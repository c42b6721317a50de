// Polls the host after a roughly even amount of work, whatever the model's size.
#pragma once

#include "engine.hpp"

namespace kermack::KERMACK_ISA {

struct Cancelled {};

class Pacer {
 public:
  explicit Pacer(Host& host) : host_(host) {}

  // `work` counts vector operations, roughly. Throws Cancelled if the host says to stop.
  void spend(Index work) {
    if ((spent_ += work) > kWorkBetweenPolls) poll();
  }

  void advance(double members) { finished_ += members; }
  void reach(double members) { finished_ = members; }

  void poll() {
    const double news = finished_ - reported_;
    spent_ = 0;
    reported_ = finished_;
    if (!host_.poll(news)) throw Cancelled{};
  }

 private:
  static constexpr Index kWorkBetweenPolls = 200'000;
  Host& host_;
  Index spent_ = 0;
  double finished_ = 0, reported_ = 0;
};

}  // namespace kermack::KERMACK_ISA
