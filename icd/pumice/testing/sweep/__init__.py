"""The fault sweep: reruns a program under each window-system fault that can apply to it, and judges each run."""
