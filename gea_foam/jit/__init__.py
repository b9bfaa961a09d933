"""Private: compiling, caching and threading of kernels."""
