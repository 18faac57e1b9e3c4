package format

import "slices"

// The weights of links stay in this range. An idle link still counts for a little, since a
// weight of 0 stands for 1.
const (
	minWeight = 0.01
	maxWeight = 1e6
)

// readWeights returns each link's weight: as given, or its traffic as a multiple of the mean.
func (d *document) readWeights() ([]float64, error) {
	f := fieldTraffic
	if slices.ContainsFunc(d.links, func(r record) bool { return r.value(fieldWeight) != "" }) {
		f = fieldWeight
	}
	weights, usual := make([]float64, len(d.links)), usualMark(d.links, f)
	var given []int
	mean := 0.0
	for i, r := range d.links {
		if r.value(f) == "" {
			continue
		}
		n, err := d.number(r, f, usual)
		if err != nil {
			return nil, err
		}
		if n < 0 || f == fieldWeight && n > maxWeight {
			return nil, d.errorf(r.line, "%s is %g, which is out of range", f, n)
		}
		weights[i], given = n, append(given, i)
		mean += (n - mean) / float64(len(given))
	}
	for _, i := range given {
		if f == fieldTraffic && mean > 0 {
			weights[i] /= mean
		}
		weights[i] = max(weights[i], minWeight)
	}
	return weights, nil
}
