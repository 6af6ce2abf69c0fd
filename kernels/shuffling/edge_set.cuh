// A graph as an array of edges, each in a fixed slot, and a hash table from vertex pairs to slots.
//
// A bucket is a list through the slots themselves, so changes to different buckets never meet.
#pragma once
#include "warp/warp.cuh"

struct Edge {
  i32 tail, head;
};

// All members are per lane.
class EdgeSet {
 public:
  static constexpr int NONE = -1;

  DEVICE EdgeSet(const Args& args, int table)
      : slots(args.slots + i64{table} * args.edges),
        firsts(args.buckets + (i64{table} << args.bucket_bits)),
        shift(64 - args.bucket_bits) {}

  DEVICE Edge operator[](int slot) const { return {slots[slot].tail, slots[slot].head}; }
  DEVICE void put(int slot, Edge edge) const {
    slots[slot].tail = edge.tail, slots[slot].head = edge.head;
  }

  // The same for both directions.
  DEVICE u32 bucket_of(Edge edge) const {
    return scattered(edge.tail) * scattered(edge.head) >> shift;
  }

  // The slot of the edge between these two vertices in either direction, or NONE.
  DEVICE int find(Edge edge, u32 bucket) const {
    int slot = firsts[bucket];
    for (; slot != NONE; slot = slots[slot].next) {
      const Edge other = (*this)[slot];
      if (((other.tail == edge.tail) & (other.head == edge.head)) |
          ((other.tail == edge.head) & (other.head == edge.tail))) {
        break;
      }
    }
    return slot;
  }

  DEVICE void clear(u32 bucket) const { firsts[bucket] = NONE; }

  DEVICE void insert(int slot, Edge edge, u32 bucket) const {
    slots[slot] = EdgeSlot{edge.tail, edge.head, firsts[bucket]};
    firsts[bucket] = slot;
  }

  DEVICE void remove(int slot, u32 bucket) const {
    i32* link = firsts + bucket;
    while (*link != slot) link = &slots[*link].next;
    *link = slots[slot].next;
  }

 private:
  EdgeSlot* const slots;
  i32* const firsts;
  const int shift;

  static DEVICE u64 scattered(i32 vertex) {
    return u32(vertex) * 0x9e3779b97f4a7c15ull ^ 0xd6e8feb86659fd93ull;
  }
};
