alternatives: [car, bus, rail]
choice: mode
generic: [cost, minutes]
individual: [user.income]
covariance: independent
person: who
timestamp: when
