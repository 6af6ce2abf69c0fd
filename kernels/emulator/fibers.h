// Stackful coroutines. A suspended fiber is a pointer into its stack, and all its state lies
// between `fiber - FIBER_SLACK` and the stack's top, so it can be copied away and back.
#pragma once
#include <stddef.h>

#include "warp/types.cuh"

typedef char* Fiber;

#if (defined(__x86_64__) || defined(__aarch64__)) && !defined(EMULATOR_UCONTEXT)

constexpr size_t FIBER_SLACK = 0;

// Suspends the caller into `*from` and resumes `to`, whose own call returns `value`.
extern "C" u64 switch_fiber(Fiber* from, Fiber to, u64 value);

// Both end in a jump. A return would be mispredicted every time, since the lane that resumes is
// one collective behind the lane that called.
#ifdef __x86_64__
constexpr int SAVED_WORDS = 8, RESUME_WORD = 6;
asm(R"(
  .pushsection .text
  .p2align 4
  .globl switch_fiber
  .hidden switch_fiber
switch_fiber:
  push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
  mov %rsp, (%rdi)
  mov %rsi, %rsp
  pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
  mov %rdx, %rax
  pop %rcx
  jmp *%rcx
  .popsection
)");
#else
constexpr int SAVED_WORDS = 20, RESUME_WORD = 11;
asm(R"(
  .pushsection .text
  .p2align 4
  .globl switch_fiber
  .hidden switch_fiber
switch_fiber:
  sub sp, sp, #160
  stp x19, x20, [sp, #0];  stp x21, x22, [sp, #16]; stp x23, x24, [sp, #32]
  stp x25, x26, [sp, #48]; stp x27, x28, [sp, #64]; stp x29, x30, [sp, #80]
  stp d8, d9, [sp, #96];   stp d10, d11, [sp, #112]
  stp d12, d13, [sp, #128]; stp d14, d15, [sp, #144]
  mov x3, sp
  str x3, [x0]
  mov sp, x1
  ldp x19, x20, [sp, #0];  ldp x21, x22, [sp, #16]; ldp x23, x24, [sp, #32]
  ldp x25, x26, [sp, #48]; ldp x27, x28, [sp, #64]; ldp x29, x30, [sp, #80]
  ldp d8, d9, [sp, #96];   ldp d10, d11, [sp, #112]
  ldp d12, d13, [sp, #128]; ldp d14, d15, [sp, #144]
  add sp, sp, #160
  mov x0, x2
  br x30
  .popsection
)");
#endif

// A fiber that will call `entry`, which never returns. The stack's top is 16-byte aligned.
inline Fiber new_fiber(char* stack, size_t size, void (*entry)()) {
  u64* saved = reinterpret_cast<u64*>(stack + size) - SAVED_WORDS;
  for (int i = 0; i < SAVED_WORDS; ++i) saved[i] = 0;
  saved[RESUME_WORD] = reinterpret_cast<u64>(entry);
  return reinterpret_cast<Fiber>(saved);
}

#else
#include <ucontext.h>

constexpr size_t FIBER_SLACK = 1024;  // the rest of switch_fiber's frame

__attribute__((noinline)) inline u64 switch_fiber(Fiber* from, Fiber to, u64 value) {
  static volatile u64 handed_over;
  ucontext_t context;
  *from = reinterpret_cast<Fiber>(&context);
  handed_over = value;
  swapcontext(&context, reinterpret_cast<ucontext_t*>(to));
  return handed_over;
}

inline Fiber new_fiber(char* stack, size_t size, void (*entry)()) {
  ucontext_t* context = reinterpret_cast<ucontext_t*>(stack + size) - 1;
  getcontext(context);
  context->uc_stack.ss_sp = stack;
  context->uc_stack.ss_size = size - sizeof *context;
  context->uc_link = nullptr;
  makecontext(context, entry, 0);
  return reinterpret_cast<Fiber>(context);
}

#endif
