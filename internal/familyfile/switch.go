package familyfile

import "fmt"

// DescribeSwitch names a node of the system that switches: the file's line, and the expression.
func (m *Family) DescribeSwitch(node int32) string {
	return fmt.Sprintf("%s in %s (%s)", m.describe(node, describedDepth), m.origins[node].name, m.origins[node].entry.place)
}
