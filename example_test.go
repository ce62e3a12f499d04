package ksdft_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"ksdft"
)

const angstromPerBohr = 0.529177

func ExampleRun() {
	job, err := ksdft.Load("testdata/molecules/water.xyz", "xc=pbe", "forces=true")
	if err != nil {
		log.Fatal(err)
	}
	result, err := ksdft.Run(context.Background(), job, ksdft.Options{Threads: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.4f Ha, and %.3f Ha/bohr on %s\n", result.Formula, result.Energy.Total, result.Forces[0][2], result.Atoms[0].Element)
	// Output: H2O: -17.3237 Ha, and -0.015 Ha/bohr on O
}

func ExampleRelaxAndVibrate() {
	job, err := ksdft.Parse("hydrogen.xyz", "H 0 0 0\nH 0 0 0.7", "xc=pbe")
	if err != nil {
		log.Fatal(err)
	}
	result, err := ksdft.RelaxAndVibrate(context.Background(), job, ksdft.Options{})
	if err != nil {
		log.Fatal(err)
	}
	bond := angstromPerBohr * (result.Atoms[1].Position[2] - result.Atoms[0].Position[2])
	fmt.Printf("%.2f Å, about %.0f cm⁻¹\n", bond, 100*math.Round(result.Vibrations.Frequencies[0]/100))
	fmt.Printf("G = %.3f Ha\n", result.Energy.Total+result.Thermo.Gibbs)
	// Output:
	// 0.75 Å, about 4300 cm⁻¹
	// G = -1.168 Ha
}

func ExampleScan() {
	job, err := ksdft.Parse("hydrogen.xyz", "H 0 0 0\nH 0 0 0.7", "xc=pbe", "relax.scan=bond 1 2 from 0.6 to 0.9 in 3")
	if err != nil {
		log.Fatal(err)
	}
	points, err := ksdft.Scan(context.Background(), job, ksdft.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, point := range points {
		fmt.Printf("%.2f Å  %.2f Ha\n", angstromPerBohr*point.Scan.Value, point.Energy.Total)
	}
	// Output:
	// 0.60 Å  -1.15 Ha
	// 0.75 Å  -1.17 Ha
	// 0.90 Å  -1.16 Ha
}

func ExampleIsInputError() {
	_, err := ksdft.Parse("typo.xyz", "H 0 0 0\nH 0 0 O.74")
	fmt.Println(ksdft.IsInputError(err))
	// Output: true
}
