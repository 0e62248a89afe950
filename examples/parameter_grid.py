"""Principal stress directions over a plate with a hole, with their defects.

python parameter_grid.py [picture.png]
"""

import sys

import numpy as np

import tvsvd

x = y = np.linspace(-0.99, 0.99, 100)
z = x[:, None] + 1j * y
# The shear turns across the plate, and vanishes at two points, where the stresses are equal.
shear = 1e6 * (z + 0.6 - 0.3j) * (z + 0.4 - 0.5j).conj() * np.exp(4j * z.real + 3j * z.imag**2)
stress = np.moveaxis([[shear.real, shear.imag], [shear.imag, -shear.real]], (0, 1), (2, 3))
stress += 5e6 * np.eye(2)  # shape (100, 100, 2, 2)
hole = abs(z - 0.35 + 0.3j) < 0.3
stress[hole] = np.nan

field = tvsvd.grid.eigh(stress, rank=1)

numpys = np.linalg.eigh(np.nan_to_num(stress)).eigenvectors[..., -1]
numpys[hole] = np.nan
for name, v in {"NumPy": numpys, "tvsvd": field.eigenvectors[..., 0]}.items():
    flips = sum(np.sum(np.linalg.norm(np.diff(v, axis=axis), axis=-1) > 2**0.5) for axis in (0, 1))
    print(f"{name}: {flips} pairs of neighbours point against each other")
for i, j in (defect.cell for defect in field.defects):
    print(f"a defect at x = {x[i : i + 2].mean():.2f}, y = {y[j : j + 2].mean():.2f}")

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    figure, (left, right) = plt.subplots(1, 2, sharey=True, figsize=(8, 3.6), layout="constrained")
    angle = np.arctan2(numpys[..., 1], numpys[..., 0])
    left.pcolormesh(angle.T, vmin=-np.pi, vmax=np.pi, cmap="twilight", alpha=0.7)
    left.set(xlabel="axis 0", ylabel="axis 1", title="NumPy")
    field.plot(right).set(ylabel="", title="tvsvd")
    figure.savefig(sys.argv[1])
