// Appended to a kernel for the emulator.
void emulator::run_kernel(const void* launch, const void* args) {
  search(*static_cast<const Launch*>(launch), *static_cast<const Args*>(args));
}
