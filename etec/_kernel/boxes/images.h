/* A step is compiled twice, so that neither the plane nor a box pays for the other's branches.
   Only a module that defines a `Kernel` may set ETEC_IN_BOX: all others ask the mesh. */
#ifndef ETEC_IMAGES_H
#define ETEC_IMAGES_H
#ifdef ETEC_IN_BOX
#define etec_in_box(periodic) ETEC_IN_BOX
#else
#define etec_in_box(periodic) (periodic)
#endif
#endif
