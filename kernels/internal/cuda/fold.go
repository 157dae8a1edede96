package cuda

// FoldPTX is the one module that does not come from a program. It adds up the
// totals of a program's blocks on the device. Thread i of span adds every
// span-th of count values, from (i + skew) mod span on, to results[i], or to zero
// unless resume is set.
const FoldPTX = header + `
.visible .entry ` + foldEntry + `(
	.param .u64 results,
	.param .u64 values,
	.param .u64 count,
	.param .u64 span,
	.param .u64 skew,
	.param .u64 resume
)
{
	.reg .pred %test;
	.reg .u32 %block, %threads, %thread;
	.reg .u64 %i, %at, %result, %values, %count, %span, %argument;
	.reg .f64 %total, %value;

	mov.u32 %block, %ctaid.x;
	mov.u32 %threads, %ntid.x;
	mov.u32 %thread, %tid.x;
	mad.lo.u32 %thread, %block, %threads, %thread;
	cvt.u64.u32 %i, %thread;
	ld.param.u64 %span, [span];
	setp.lt.u64 %test, %i, %span;
	@!%test bra DONE;

	ld.param.u64 %result, [results];
	cvta.to.global.u64 %result, %result;
	mad.lo.u64 %result, %i, 8, %result;
	mov.f64 %total, 0d0000000000000000;
	ld.param.u64 %argument, [resume];
	setp.gt.u64 %test, %argument, 0;
	@%test ld.global.f64 %total, [%result];

	ld.param.u64 %argument, [skew];
	add.u64 %i, %i, %argument;
	setp.lt.u64 %test, %i, %span;
	@!%test sub.u64 %i, %i, %span;
	ld.param.u64 %values, [values];
	cvta.to.global.u64 %values, %values;
	ld.param.u64 %count, [count];
NEXT:
	setp.lt.u64 %test, %i, %count;
	@!%test bra STORE;
	mad.lo.u64 %at, %i, 8, %values;
	ld.global.nc.f64 %value, [%at];
	add.rn.f64 %total, %total, %value;
	add.u64 %i, %i, %span;
	bra NEXT;
STORE:
	st.global.f64 [%result], %total;
DONE:
	ret;
}
`

const (
	foldEntry   = "fold_totals"
	foldThreads = 128
	// Tile t joins chain t mod chains, and then the chains are added in turn. The
	// order depends on t alone, so cutting a launch into chunks cannot change a sum.
	chains = 128
)

// fold treats values as rows of width numbers, and adds them into the rows of
// results in rotation, starting at row first. The row that starts it all is 0.
func (r *run) fold(results address, resultRows int, values address, first, valueRows, width int) error {
	span, resume := resultRows*width, min(first, 1)
	skew := span - first%resultRows*width
	return r.device.launch(r.device.folder, r.program.Name, ceilDiv(span, foldThreads), 1, foldThreads,
		[]uint64{uint64(results), uint64(values), uint64(valueRows * width), uint64(span), uint64(skew), uint64(resume)})
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
