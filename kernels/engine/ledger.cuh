// What a warp's pending extensions are worth, and what another warp would pay to take them over.
//
// The price of a level is the steps that rebuild its traversal. An extension is guessed to be worth
// the mean steps spent on its siblings so far. The one under way counts as it stands, so the guess
// errs low, which can delay a donation but not make it a loss. Only lane 0 uses a ledger.
#pragma once
#include "warp/warp.cuh"

struct Ledger {
  DEVICE explicit Ledger(const Launch& launch) : efforts(launch.efforts) {}

  // The traversal with `len` vertices took `price` steps, and its extensions start at `first`.
  DEVICE void open(int len, i64 now, u32 price, int first) const {
    efforts[len] = Effort{now, price, first};
  }

  // Calls visit(i, cost) for each of the first `depth` levels.
  template <class Visit>
  DEVICE void appraise(int depth, i64 now, const Level* levels, Visit visit) const {
    float price = JOB_STEPS;
    ROLLED for (int i = 0; i < depth; ++i) {
      const Effort effort = efforts[i];
      const int begun = levels[i].next - effort.first;
      price += effort.price;
      visit(i, Cost{begun > 0 ? quotient(now - effort.opened, begun) : 0.0f, price});
    }
  }

  // Steps count from the start of a launch, so the next one sees these levels opened before it.
  DEVICE void carry_over(int depth, i64 now) const {
    ROLLED for (int i = 0; i < depth; ++i) efforts[i].opened -= now;
  }

 private:
  // Taking a job from the queue.
  static constexpr float JOB_STEPS = NODE_STEPS;
  const Own<Effort> efforts;
};
