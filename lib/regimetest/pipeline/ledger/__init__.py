"""Every published number beside ours, and the verdict on each exhibit."""
