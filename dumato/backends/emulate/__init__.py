"""The `emulate` backend; its native half is in kernels/emulator/."""
