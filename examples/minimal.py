"""The lightest and the stiffest beams, from 60 evaluations on 4 threads."""

from pysot_mopls import minimize


def beam(x):
    width, height = x  # in mm; steel, 1 m long, with 5 kN on its free end
    mass = 7.85e-3 * width * height
    deflection = 9.52e7 / (width * height**3)
    return mass, deflection


result = minimize(beam, [(10, 100), (20, 200)], max_evals=60, workers=4, seed=0)
print(result)

knee = result.knee()
print(f"A balanced choice: {knee.x.round(1)} mm, {knee.f[0]:.1f} kg, {knee.f[1]:.2f} mm")
