"""Units that both the collectors and the service convert."""

from decimal import Decimal

# The calorie is the International Table one.
GJ_PER = {
    "GJ": Decimal(1),
    "Gcal": Decimal("4.1868"),
    "MWh": Decimal("3.6"),
    "kWh": Decimal("0.0036"),
    "MJ": Decimal("0.001"),
    "Mcal": Decimal("0.0041868"),
}
MPA_PER_KGF_CM2 = Decimal("0.0980665")
ATMOSPHERE_MPA = Decimal("0.101325")
