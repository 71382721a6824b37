// Package shapes reads the geometry of a model's parts. It draws it ([Draw]), measures it ([Form.Measure]), and tells
// whether two parts have the same shape ([Compare]). Lengths are millimetres.
package shapes
