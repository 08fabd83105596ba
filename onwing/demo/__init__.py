"""The simulated fleet. Each module of `examples` has `add(fleet)`, which adds its parts and analyses them."""
