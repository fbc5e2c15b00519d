package frames

import (
	"math"

	"github.com/skyquery-go/skyquery/internal/years"
	"github.com/skyquery-go/skyquery/sky"
)

// polynomial takes its coefficients from the constant upward.
func polynomial(t float64, coefficients ...float64) (sum float64) {
	for i := len(coefficients) - 1; i >= 0; i-- {
		sum = sum*t + coefficients[i]
	}
	return sum
}

func arcseconds(t float64, coefficients ...float64) sky.Angle {
	return sky.Angle(polynomial(t, coefficients...)) * sky.Arcsecond
}

// bias turns ICRS into a frame whose pole is offset by xi and eta, and its origin by alpha, in milliarcseconds.
func bias(xi, eta, alpha sky.Angle) matrix {
	const mas = sky.Milliarcsecond
	return rotation(zAxis, alpha*mas).then(rotation(yAxis, xi*mas)).then(rotation(xAxis, -eta*mas))
}

func precession(zeta, theta, z sky.Angle) matrix {
	return rotation(zAxis, -zeta).then(rotation(yAxis, theta)).then(rotation(zAxis, -z))
}

// precessionFromJ2000 is that of Capitaine, Wallace and Chapront (2003), equation 40.
func precessionFromJ2000(year float64) matrix {
	t := (year - 2000) / 100
	return precession(
		arcseconds(t, 2.650545, 2306.083227, 0.2988499, 0.01801828, -0.000005971, -0.0000003173),
		arcseconds(t, 0, 2004.191903, -0.4294934, -0.04182264, -0.000007089, -0.0000001274),
		arcseconds(t, -2.650545, 2306.077181, 1.0927348, 0.01826837, -0.000028596, -0.0000002904))
}

// fk5ToICRS uses the offsets of FK5 found by Mignard and Froeschlé (2000).
func fk5ToICRS(year float64) matrix {
	return bias(9.1, -19.9, -22.9).then(precessionFromJ2000(year)).transposed()
}

// galacticToICRS uses the IAU's definition of 1958, carried to FK5 J2000. Hipparcos and Gaia state rounded angles in
// ICRS instead, which moves a position by up to 0.025 arcseconds.
func galacticToICRS() matrix {
	const poleRA, poleDec, lonOfCelestialPole = 192.8594812065348, 27.12825118085622, 122.9319185680026
	fromFK5 := rotation(zAxis, poleRA).then(rotation(yAxis, 90-poleDec)).then(rotation(zAxis, 180-lonOfCelestialPole))
	return fromFK5.transposed().then(fk5ToICRS(2000))
}

// eclipticToICRS is for the mean ecliptic and equinox, with the frame bias and obliquity of IAU 2006.
func eclipticToICRS(year float64) matrix {
	obliquity := arcseconds((year-2000)/100, 84381.406, -46.836769, -0.0001831, 0.00200340, -0.000000576, -0.0000000434)
	return bias(-16.617, -6.8192, -14.6).then(precessionFromJ2000(year)).then(rotation(xAxis, obliquity)).transposed()
}

// fk4ToICRS precesses to B1950 by Newcomb's angles, and then applies the matrices of Murray (1989), equations 28 and
// 29. FK4 turns slowly, so the result depends on the Julian year of observation.
func fk4ToICRS(besselianYear, observed float64) matrix {
	start, t := (besselianYear-1850)/1000, (1950-besselianYear)/1000
	rate := polynomial(start, 23035.545, 139.720, 0.060)
	toB1950 := precession(
		arcseconds(t, 0, rate, 30.240-0.27*start, 17.995),
		arcseconds(t, 0, polynomial(start, 20051.12, -85.29, -0.37), -42.65-0.37*start, -41.8),
		arcseconds(t, 0, rate, 109.480+0.39*start, 18.325))
	toFK5 := matrix{
		{0.9999256794956877, -0.0111814832204662, -0.0048590038153592},
		{0.0111814832391717, 0.9999374848933135, -0.0000271625947142},
		{0.0048590037723143, -0.0000271702937440, 0.9999881946023742},
	}
	driftPerCentury := matrix{
		{-0.0026455262e-6, -1.1539918689e-6, 2.1111346190e-6},
		{1.1540628161e-6, -0.0129042997e-6, 0.0236021478e-6},
		{-2.1112979048e-6, -0.0056024448e-6, 0.0102587734e-6},
	}
	for i := range toFK5 {
		toFK5[i] = toFK5[i].plus(driftPerCentury[i].times((observed - 1950) / 100))
	}
	return toB1950.then(toFK5).then(fk5ToICRS(2000))
}

// eTerms returns the part of annual aberration that is due to the eccentricity of the Earth's orbit (Explanatory
// Supplement to the Astronomical Almanac, 1992, section 3.53).
func eTerms(besselianYear float64) vector {
	const aberration sky.Angle = 0.0056932
	t := (years.FromBesselian(besselianYear).Julian() - years.FromBesselian(1950).Julian()) / 100
	size := polynomial(t, 0.01673011, -0.00004193, -0.000000126) * aberration.Radians()
	sinPerigee, cosPerigee := math.Sincos(arcseconds(t, 1015489.951, 6190.67, 1.65, 0.012).Radians())
	sinTilt, cosTilt := math.Sincos(arcseconds((years.FromBesselian(besselianYear).Julian()-2000)/100, 84381.448, -46.8150, -0.00059, 0.001813).Radians())
	return vector{sinPerigee, -cosPerigee * cosTilt, -cosPerigee * sinTilt}.times(size)
}
