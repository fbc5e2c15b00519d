// Package bayes gives the probability that a combination of rows is the counterpart of a source.
package bayes

// MostCatalogs is how many catalogs beside the primary a model can have. Each set of them has its own parameters.
const MostCatalogs = 8
