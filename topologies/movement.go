package topologies

type motion struct{}
