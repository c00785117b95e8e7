"""Other authors' algorithms, for comparison with CDMDE. Solving a case never imports them."""
