"""Running a sweep: the plan, the compiled program, its tasks and their scheduling."""
