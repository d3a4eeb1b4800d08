"""What tests share: generators, independent oracles and the public instances."""
