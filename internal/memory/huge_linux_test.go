package memory

import (
	"os"
	"regexp"
	"sync"
	"testing"
)

func TestOnlyLargeRunsAskForHugePages(t *testing.T) {
	if _, err := os.Stat("/sys/kernel/mm/transparent_hugepage"); err != nil {
		t.Skip("this kernel has no transparent huge pages")
	}
	marked := func() int {
		return len(regexp.MustCompile(`VmFlags:.* hg`).FindAllString(readText("/proc/self/smaps"), -1))
	}
	askedForHuge = sync.Once{}
	before := marked()
	if ExpectRouters(100); marked() != before {
		t.Error("100 routers got huge pages")
	}
	if ExpectRouters(1000); marked() == 0 {
		t.Error("1,000 routers got no huge pages")
	}
}
