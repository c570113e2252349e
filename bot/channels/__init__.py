"""Ways to reach people. They translate and transport, nothing more."""
