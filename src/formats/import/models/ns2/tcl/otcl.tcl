# As much of OTcl, ns-2's object system, as scripts use. An object is a command, and its variables are in a namespace.

namespace eval ::methods {}
namespace eval ::otcl {
    variable serial 0

    proc make {name class} {
        set ::otcl::class_of($name) $class
        namespace eval ::variables::$name {}
        interp alias {} ::$name {} ::otcl::dispatch $name $class
        return $name
    }

    proc make_class {name parents} {
        set ::otcl::parents($name) $parents
        array unset ::otcl::lineages
        array unset ::otcl::found
        if {![info exists ::otcl::class_of($name)]} {make $name Class}
        return $name
    }

    proc is_class {name} {
        info exists ::otcl::parents($name)
    }

    # A class and all that it descends from, the nearest first.
    proc lineage {class} {
        if {![info exists ::otcl::lineages($class)]} {
            set all [list $class]
            foreach ancestor [concat {*}[lmap parent $::otcl::parents($class) {lineage $parent}]] {
                set all [linsert [lsearch -all -inline -not -exact $all $ancestor] end $ancestor]
            }
            set ::otcl::lineages($class) $all
        }
        return $::otcl::lineages($class)
    }

    # `kind` is `instproc` for the instances of a class, or `proc` for one object.
    proc define {owner kind name parameters body} {
        set command ::methods::m[incr ::otcl::serial]
        set prelude ""
        foreach {variable value} [list class $owner proc $name] {
            if {[string first \$$variable $body] >= 0 && $variable ni [lmap parameter $parameters {lindex $parameter 0}]} {
                append prelude [list set $variable $value] {; }
            }
        }
        proc $command [linsert $parameters 0 self] $prelude$body
        set ::otcl::methods($owner,$kind,$name) $command
        if {$kind eq "proc"} {
            interp alias {} ::$owner {} ::otcl::dispatch $owner "only $owner"
        }
        set ::otcl::origin($command) [list $owner $name]
        array unset ::otcl::found
        ns2::note_method $command $owner $name
    }

    proc first_method {classes name} {
        foreach class $classes {
            if {[info exists ::otcl::methods($class,instproc,$name)]} {
                return $::otcl::methods($class,instproc,$name)
            }
        }
    }

    # `owner` is the object's class, unless it has methods of its own.
    proc dispatch {self owner name args} {
        variable found
        if {![info exists found($owner,$name)]} {
            set found($owner,$name) [find $self $name]
        }
        if {$found($owner,$name) eq ""} {
            tailcall dispatch $self $owner unknown $name {*}$args
        }
        tailcall $found($owner,$name) $self {*}$args
    }

    proc find {object name} {
        if {[info exists ::otcl::methods($object,proc,$name)]} {
            return $::otcl::methods($object,proc,$name)
        }
        first_method [lineage $::otcl::class_of($object)] $name
    }
}

namespace eval ::ns2 {
    proc note_method {args} {}
}
otcl::make_class Object {}
otcl::make_class Class Object
otcl::define Class instproc instproc {name parameters body} {otcl::define $self instproc $name $parameters $body}

Object instproc proc {name parameters body} {otcl::define $self proc $name $parameters $body}
Object instproc init {args} {}
Object instproc destroy {} {}
Object instproc set {name args} {set ::variables::${self}::$name {*}$args}
Object instproc unset {name} {unset ::variables::${self}::$name}
Object instproc array {command name args} {array $command ::variables::${self}::$name {*}$args}
Object instproc unknown {name args} {error "$self has no method \"$name\""}

Object instproc instvar {args} {
    foreach names $args {
        uplevel 1 [list namespace upvar ::variables::$self [lindex $names 0] [lindex $names end]]
    }
}

Object instproc next {args} {
    lassign $::otcl::origin([lindex [info level -1] 0]) owner name
    set classes [otcl::lineage $::otcl::class_of($self)]
    set command [otcl::first_method [lrange $classes [lsearch -exact $classes $owner]+1 end] $name]
    if {$command ne ""} {
        tailcall $command $self {*}$args
    }
}

Object instproc info {subject {pattern *}} {
    set named {{keys pattern} {lsearch -all -inline [lmap key $keys {lindex [split $key ,] end}] $pattern}}
    switch -- $subject {
        class {
            set class $::otcl::class_of($self)
            expr {$pattern eq "*" ? $class : $pattern in [otcl::lineage $class]}
        }
        vars { lmap name [info vars ::variables::${self}::$pattern] {namespace tail $name} }
        superclass { set ::otcl::parents($self) }
        heritage { lrange [otcl::lineage $self] 1 end }
        subclass { lmap {class parents} [array get ::otcl::parents] {if {$self ni $parents} continue; set class} }
        instances { lmap {object class} [array get ::otcl::class_of] {if {$class ne $self} continue; set object} }
        procs { apply $named [array names ::otcl::methods $self,proc,*] $pattern }
        instprocs { apply $named [array names ::otcl::methods $self,instproc,*] $pattern }
        default { error "there is no `info $subject`" }
    }
}

Class instproc superclass {parents} {
    foreach parent $parents {
        ns2::require_class $parent
    }
    otcl::make_class $self $parents
}

proc otcl::create {class name arguments} {
    if {$class eq "Class"} {
        make_class $name Object
        foreach {option value} $arguments {
            ::$name [string trimleft $option -] $value
        }
    } else {
        ns2::note_object [make $name $class] $class
        ::$name init {*}$arguments
    }
    return $name
}

Class instproc create {name args} {otcl::create $self $name $args}
Class instproc unknown {name args} {$self create $name {*}$args}

proc new {class args} {
    ns2::require_class $class
    otcl::create $class _o[incr ::otcl::serial] $args
}

proc delete {object} {$object destroy}
