"""Speed and memory, each as a ratio between two things that one run measures."""
