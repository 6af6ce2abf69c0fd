// What all native host code shares: exporting a function to ctypes, and a fork-join on threads.
#pragma once
#include <pthread.h>
#include <stdlib.h>

#include "warp/types.cuh"

#define EXPORT extern "C" __attribute__((visibility("default")))

// Runs body(0) .. body(count - 1) at once and waits for them all. A share for which the system
// has no thread runs on the caller's, so shares must not wait for each other.
template <class Body>
void in_parallel(i64 count, const Body& body) {
  struct Share {
    const Body* body;
    i64 index;
    pthread_t thread;
    bool started;
  };
  Share* shares = count > 1 ? static_cast<Share*>(calloc(count, sizeof(Share))) : nullptr;
  auto run = [](void* share) -> void* {
    (*static_cast<Share*>(share)->body)(static_cast<Share*>(share)->index);
    return nullptr;
  };
  for (i64 i = 1; shares && i < count; ++i) {
    shares[i].body = &body;
    shares[i].index = i;
    shares[i].started = pthread_create(&shares[i].thread, nullptr, run, &shares[i]) == 0;
  }
  for (i64 i = 0; i < count; ++i) {
    if (shares && shares[i].started) {
      pthread_join(shares[i].thread, nullptr);
    } else {
      body(i);
    }
  }
  free(shares);
}
