package graph

var NewSeries = newPowerSeries
