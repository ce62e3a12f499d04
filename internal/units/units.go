// Package units converts from atomic units (CODATA 2018).
package units

const (
	// AngstromPerBohr converts lengths.
	AngstromPerBohr = 0.529177210903
	// EVPerHartree converts energies.
	EVPerHartree = 27.211386245988
	// KcalPerHartree converts energies to kcal/mol.
	KcalPerHartree = 627.509474
	// KelvinPerHartree is 1/k_B.
	KelvinPerHartree = 315775.02480407
	// DebyePerAtomicUnit converts dipole moments.
	DebyePerAtomicUnit = 2.541746473
)
