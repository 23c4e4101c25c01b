"""What all horizons share: the planning window, commitment bounds, targets, and the prices of peaks and shortfalls."""
