// A warp's memory of the counts of parts. Keys are compared in full, so a hash decides nothing, and
// forgetting only costs time.
//
// A key is its length and then so many words. An entry is a key, whether its count is exact or only
// a lower bound, and the count. When the table fills, it starts afresh, and larger if there is
// room; so a quick query touches little memory.
#pragma once
#include "queries/number.cuh"

struct Memo {
  static constexpr u32 FIRST_SLOTS = 1 << 10;

  const Args& args;

  DEVICE void start() const { clear(FIRST_SLOTS); }

  // Puts a hash behind a key that is to be looked up.
  static DEVICE void seal(u32* key) {
    u64 sum = 0;
    for_lanes(key[0] + 1, [&](int i) {
      const u64 mixed = (key[i] + (u64(i + 1) << 32)) * 0x9e3779b97f4a7c15ull;
      sum += (mixed ^ mixed >> 32) * 0xd6e8feb86659fd93ull;
    });
    store_uniform(key[key[0] + 1], u32(warp_sum(sum) >> 32));
  }

  // Sets `count` if it is known exactly, or is known to be at least a `need` above 0.
  DEVICE bool recall(const u32* key, u64 need, Number count) const {
    const u64 slot = *slot_for(key);
    if (!slot) return false;
    u32* value = entry(slot) + key[0] + 1;
    if (!value[0] && !(need && Number{value + 1}.capped() >= need)) return false;
    count.set(value + 1);
    return true;
  }

  DEVICE void remember(const u32* key, bool is_exact, Number count) const {
    const int key_words = key[0] + 1, words = key_words + count.length() + 2;
    if (2 * state().entries >= state().slots) {
      clear(state().slots * 8);
    } else if (state().used + words > args.memo_entries.count) {
      clear(state().slots);
    }
    const MemoState before = state();
    u64* slot = slot_for(key);
    u32* out = args.memo_entries.mine() + before.used;
    for_lanes(words, [&](int i) {
      out[i] = i < key_words ? key[i] : i == key_words ? is_exact : count.words[i - key_words - 1];
    });
    Number::on_one_lane([&] {
      *slot = u64{hash_of(key)} << 32 | before.used;
      state() = MemoState{before.slots, before.entries + 1, before.used + words};
    });
  }

 private:
  static DEVICE u32 hash_of(const u32* key) { return key[key[0] + 1]; }
  DEVICE MemoState& state() const { return *args.memo_state.mine(); }

  // A slot holds a hash and where the entry starts, which is never at 0.
  DEVICE u32* entry(u64 slot) const { return args.memo_entries.mine() + u32(slot); }

  DEVICE void clear(u32 wanted_slots) const {
    const u32 slots = lesser(wanted_slots, u32(args.memo_slots.count));
    warp_sync();
    u64* table = args.memo_slots.mine();
    for_lanes(slots, [=](int i) { table[i] = 0; });
    store_uniform(state(), MemoState{slots, 0, 1});
  }

  // The key's slot, or the empty one where it belongs.
  DEVICE u64* slot_for(const u32* key) const {
    const u32 hash = hash_of(key), mask = state().slots - 1;
    for (u32 at = hash;; ++at) {
      u64* slot = args.memo_slots.mine() + (at & mask);
      if (!*slot) return slot;
      const u32* known = entry(*slot);
      if (*slot >> 32 != hash || known[0] != key[0]) continue;
      bool differs = false;
      for_lanes(key[0], [&](int i) { differs |= known[i + 1] != key[i + 1]; });
      if (!warp_any(differs)) return slot;
    }
  }
};
