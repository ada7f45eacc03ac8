"""Fit the pulp fiber data, print the summary and save the outlier map."""

import matplotlib.pyplot as plt

import robustmvr as rm

X, Y = rm.datasets.load("pulpfiber", return_X_y=True)
fit = rm.MCDRegression().fit(X, Y)
print(fit.summary())

plt.switch_backend("agg")
fit.plot()
plt.savefig("outlier_map.png", dpi=150)
print("\nSaved the outlier map to outlier_map.png")
