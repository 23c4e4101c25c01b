"""What the optimizer is compared with: an operator's rules, or a fixed schedule."""
