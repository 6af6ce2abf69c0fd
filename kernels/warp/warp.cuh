// The warp interface that every search is written against.
//
// All lanes call a function together, with the same arguments, unless it says "per lane". One
// that writes memory ends with warp_sync(), so the whole warp may read the result.
#pragma once
#include "warp/types.cuh"

#ifdef DUMATO_CPU
#include "warp/cpu.cuh"
#else
#include "warp/gpu.cuh"
#endif

// Scratch with rows for each warp; see `Scratch` in dumato/backends/abi.py.
template <class T>
struct PerWarp {
  char* base;
  i64 row_stride, warp_stride;
  i64 count;  // Items in a row.

  // The calling warp's share.
  struct Rows {
    char* base;
    i64 stride;
    DEVICE T* operator[](int row) const { return reinterpret_cast<T*>(base + row * stride); }
  };
  DEVICE Rows rows() const { return {base + warp_id() * warp_stride, row_stride}; }
  DEVICE T* mine() const { return rows()[0]; }
};

// The calling warp's rows of scratch, for as long as the kernel runs. A thread keeps their address.
// A GPU finds it anew from the kernel's parameters, which cost it no registers.
template <class T>
class Own {
 public:
#ifdef DUMATO_CPU
  DEVICE explicit Own(const PerWarp<T>& scratch) : rows(scratch.rows()) {}
  DEVICE T* row(int i) const { return rows[i]; }

 private:
  typename PerWarp<T>::Rows rows;
#else
  DEVICE explicit Own(const PerWarp<T>& scratch) : scratch(scratch) {}
  DEVICE T* row(int i) const { return scratch.rows()[i]; }

 private:
  const PerWarp<T>& scratch;
#endif

 public:
  DEVICE operator T*() const { return row(0); }
};

// Launch, Args and their records, generated from Python.
#include "parameters.cuh"

template <class T>
DEVICE T lesser(T a, T b) {
  return a < b ? a : b;
}

template <class T>
DEVICE T greater(T a, T b) {
  return a > b ? a : b;
}

// Stores a value that all lanes hold. The first barrier lets slower lanes read the old one.
template <class T>
DEVICE void store_uniform(T& place, const T& value) {
  warp_sync();
  if (lane() == 0) place = value;
  warp_sync();
}

// Calls body(i) for each i below `count`, spread over the lanes. The body holds no collective.
template <class Body>
DEVICE void for_lanes(int count, Body body) {
  ROLLED for (int i = lane(); i < count; i += WARP_SIZE) body(i);
}
