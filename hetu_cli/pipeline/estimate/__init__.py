"""The second stage: from weighted rows to estimates and their covariance."""
