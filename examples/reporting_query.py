"""A reporting query: one-year PDs by severity, from a stored calibration, as a frame."""

from ratingshift_client import Client

SEVERITIES = {"1 in 10": 0.9, "1 in 25": 0.96, "1 in 100": 0.99, "1 in 200": 0.995}

with Client() as client:
    # A report would name a calibration that is already there, as "corporate@approved".
    stored = client.calibrate(
        "reporting-example", "given", matrix="sp-1981-2018", model={"rho": "basel_corporate"}
    )
    stressed = client.stress(calibration=stored.ref, percentile=list(SEVERITIES.values()))

table = stressed.to_frame("pd").set_axis(list(SEVERITIES))
table.loc["through the cycle"] = stored.to_frame()[stored.default_grade]
print(f"One-year PDs in percent, from {stressed.provenance['references']['calibration']}")
print((100 * table).round(2).to_string())
