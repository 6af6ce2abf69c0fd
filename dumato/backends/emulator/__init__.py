"""The parts of the `emulate` backend; its native half is in kernels/emulator/."""
