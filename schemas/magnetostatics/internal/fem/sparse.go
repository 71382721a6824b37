package fem

import (
	"context"
	"math"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
)

// matrix is sparse, symmetric and positive definite, in compressed rows.
type matrix struct {
	starts  []int32
	columns []int32
	values  []float64
}

func (a *matrix) at(row, column int32) *float64 {
	i, _ := slices.BinarySearch(a.columns[a.starts[row]:a.starts[row+1]], column)
	return &a.values[int(a.starts[row])+i]
}

// solve runs conjugate gradients with the diagonal as preconditioner, until the residual has fallen by a factor.
func (a *matrix) solve(ctx context.Context, b []float64, factor float64, progress func(fraction float64)) ([]float64, error) {
	n := len(b)
	x, r, p, q, inverse := make([]float64, n), slices.Clone(b), make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range inverse {
		inverse[i] = 1 / *a.at(int32(i), int32(i))
	}
	var first, last, alpha float64
	for iteration := range 1000 + 20*n {
		size := sumOver(n, func(from, to int) (sum float64) {
			for i := from; i < to; i++ {
				x[i] += alpha * p[i]
				r[i] -= alpha * q[i]
				sum += r[i] * r[i] * inverse[i]
			}
			return sum
		})
		beta := size / last
		if iteration == 0 {
			first, beta = size, 0
		}
		if last = size; size <= factor*factor*first || ctx.Err() != nil {
			return x, ctx.Err()
		} else if math.IsNaN(size) {
			break
		}
		progress(max(0, math.Log(size/first)/math.Log(factor*factor)))
		for i := range p {
			p[i] = r[i]*inverse[i] + beta*p[i]
		}
		alpha = size / sumOver(n, func(from, to int) (sum float64) {
			for i := from; i < to; i++ {
				values, row := a.values[a.starts[i]:a.starts[i+1]], 0.0
				for j, column := range a.columns[a.starts[i]:a.starts[i+1]] {
					row += values[j] * p[column]
				}
				q[i], sum = row, sum+row*p[i]
			}
			return sum
		})
	}
	return nil, fault.Invalid.Errorf("no convergence: the linear solver did not settle; check the mesh's quality and the materials")
}
